import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** Shows what a sandboxed program can and cannot see and write. Its argument is a path that exists on the host. */
public class Tour {
    public static void main(String[] args) throws IOException {
        show("Java", Runtime.version());
        show("user", System.getProperty("user.name"));
        show("processes in sight", ProcessHandle.allProcesses().map(ProcessHandle::pid).toList());
        show("environment", System.getenv());
        try (Stream<Path> entries = Files.list(Path.of("/"))) {
            show("root directory", entries.map(Path::getFileName).sorted().toList());
        }
        show("the host's " + Path.of(args[0]).getFileName(), Files.exists(Path.of(args[0])) ? "visible" : "not visible");
        for (String file : List.of("/rw-data/note.txt", "/etc/note.txt", "/app/note.txt", "/sys/note.txt")) {
            try {
                Files.writeString(Path.of(file), "written in the sandbox\n");
                show("write " + file, "done");
            } catch (IOException refusal) {
                show("write " + file, "refused (" + refusal.getMessage() + ")");
            }
        }
    }

    private static void show(String what, Object value) {
        System.out.printf("%-26s%s%n", what + ":", value);
    }
}
