public class Hello {
    public static void main(String[] args) {
        System.out.println(System.getenv().getOrDefault("GREETING", "Hello").concat(" from the sandbox"));
    }
}
