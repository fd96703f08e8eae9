import java.net.InetAddress;
import java.net.ServerSocket;

/** Prints its port on the loopback, and then sends 1 GB to each client. */
class Source {
    public static void main(String[] arguments) throws Exception {
        var server = new ServerSocket(0, 50, InetAddress.getByName("127.0.0.1"));
        System.out.println(server.getLocalPort());
        var chunk = new byte[100_000];
        while (true) {
            try (var client = server.accept()) {
                for (int count = 0; count < 10_000; count++) client.getOutputStream().write(chunk);
            }
        }
    }
}
