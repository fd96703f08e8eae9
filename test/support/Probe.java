import java.awt.Font;
import java.awt.image.BufferedImage;
import java.io.File;
import java.lang.ProcessBuilder.Redirect;
import java.net.DatagramPacket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.MulticastSocket;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.security.KeyStore;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import javax.imageio.ImageIO;
import javax.management.ObjectName;
import javax.management.remote.JMXConnectorFactory;
import javax.management.remote.JMXServiceURL;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import sun.misc.Signal;
import sun.misc.Unsafe;

/** Reports on the sandbox as a JVM sees it. Its arguments say what to do. */
public class Probe {
    public static void main(String[] args) throws Exception {
        // The docs' recipes start it as a jar, without arguments.
        for (String mode : args.length > 0 ? args : Files.readString(Path.of("/app/modes")).trim().split(" ")) {
            run(mode);
        }
    }

    private static void run(String mode) throws Exception {
        switch (mode) {
            case "fill-heap" -> {
                try {
                    for (var all = new ArrayList<long[]>(); ; ) all.add(new long[1 << 18]);
                } catch (OutOfMemoryError error) {
                    System.out.println("caught");
                }
            }
            case "crash" -> {
                var field = Unsafe.class.getDeclaredField("theUnsafe");
                field.setAccessible(true);
                ((Unsafe) field.get(null)).putAddress(0, 0);
            }
            case "tls" -> {
                var socket = javax.net.ssl.SSLSocketFactory.getDefault().createSocket("127.0.0.1", Integer.getInteger("port"));
                System.out.println(((javax.net.ssl.SSLSocket) socket).getSession().getCipherSuite());
            }
            case "copy-attributes" -> Files.copy(Path.of("/rw-data/a"), Path.of("/rw-data/copy"), StandardCopyOption.COPY_ATTRIBUTES);
            case "spin" -> { for (;;); }
            case "lookup" -> System.out.println(InetAddress.getByName("db.test").getHostAddress());
            case "own-address" -> System.out.println(InetAddress.getLocalHost().getHostAddress());
            case "own-name" -> System.out.println(
                    InetAddress.getLocalHost().getHostName() + " " + InetAddress.getLocalHost().getCanonicalHostName());
            case "move-full" -> Files.move(Path.of("/etc"), Path.of("/moved"));
            case "stale-mapping" -> {
                var mapping = FileChannel.open(Path.of("/a")).map(FileChannel.MapMode.READ_ONLY, 0, 1);
                Files.writeString(Path.of("/a"), "new\n", StandardOpenOption.WRITE);
                System.out.println((char) mapping.get());
            }
            case "draw" -> Large.draw();
            case "random" -> System.out.println(java.util.random.RandomGenerator.getDefault().nextInt(1) == 0);
            case "attach" -> Large.attach();
            case "jmx" -> Large.jmx();
            case "nested" -> {
                try {
                    overflow();
                } catch (StackOverflowError error) {
                    throw new IllegalStateException("the job failed\nfor good", error);
                }
            }
            case "root" -> {
                System.out.println(System.getProperty("user.name") + " " + System.getProperty("user.home"));
                System.out.println(Files.createTempFile("probe", "").getParent());
                System.out.println(FileSystems.getDefault().getFileStores().iterator().hasNext());
            }
            case "variables" -> System.out.println(
                    System.getenv("HOME") + " " + ZoneId.systemDefault() + " " + System.getProperty("sun.jnu.encoding"));
            case "rename" -> Files.move(Path.of("/etc"), Path.of("/moved"), StandardCopyOption.ATOMIC_MOVE);
            case "low-port" -> new ServerSocket(80).close();
            case "loopback" -> {
                try (var server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
                    new Socket(server.getInetAddress(), server.getLocalPort()).close();
                    System.out.println("loopback is up");
                } catch (SocketException error) {
                    System.out.println("loopback is down");
                }
            }
            case "multicast" -> {
                try (var socket = new MulticastSocket(0)) {
                    var group = InetAddress.getByName("224.2.2.3");
                    socket.joinGroup(new InetSocketAddress(group, 0), null);
                    socket.setSoTimeout(9000);
                    socket.send(new DatagramPacket(new byte[1], 1, group, socket.getLocalPort()));
                    socket.receive(new DatagramPacket(new byte[1], 1));
                    System.out.println("multicast works");
                }
            }
            case "console" -> System.out.println("console: " + (System.console() != null));
            case "limits" -> {
                System.out.println("processors: " + Runtime.getRuntime().availableProcessors());
                System.out.println("heap: " + (Runtime.getRuntime().maxMemory() >> 20));
            }
            case "script" -> {
                var shell = new ProcessBuilder("sh", "/app/script").inheritIO().redirectInput(Redirect.PIPE).start();
                // The end of its input tells the script that the JVM has started the thread that waits for it.
                shell.getOutputStream().close();
                shell.waitFor();
            }
            case "threads" -> {
                for (int count = 0; count < 100; count++) {
                    var thread = new Thread(() -> { for (;;) LockSupport.park(); });
                    thread.setDaemon(true);
                    thread.start();
                }
                System.out.println("started");
            }
            case "serve" -> {
                Runtime.getRuntime().addShutdownHook(new Thread(() -> System.out.println("hook")));
                waitForSignals();
            }
            case "signals" -> {
                for (String name : List.of("TERM", "INT", "HUP", "USR1")) {
                    Signal.handle(new Signal(name), signal -> System.out.println(signal.getName()));
                }
                waitForSignals();
            }
            case "processes" -> {
                System.out.println(ProcessHandle.current().info().command().orElseThrow());
                System.out.println(ProcessHandle.allProcesses().map(ProcessHandle::pid).toList());
            }
            case "names" -> {
                System.out.println(InetAddress.getByName("localhost").isLoopbackAddress());
                System.out.println(!InetAddress.getLocalHost().isAnyLocalAddress());
            }
            case "image" -> {
                var trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
                trust.init((KeyStore) null);
                int issuers = ((X509TrustManager) trust.getTrustManagers()[0]).getAcceptedIssuers().length;
                System.out.println("trusts: " + (issuers > 0));
                System.out.println("user: " + System.getProperty("user.name"));
                System.out.println("shares classes: " + System.getProperty("java.vm.info").contains("sharing"));
                System.out.println("file: " + Files.createFile(Path.of("/tmp/caf\u00e9")));
                System.out.println("shell: " + new ProcessBuilder("sh", "-c", "exit 7").start().waitFor());
            }
            default -> throw new IllegalArgumentException(mode);
        }
    }

    /** In a class of their own, so that Probe still loads on an image that lacks these modules. */
    private static class Large {
        static void draw() throws Exception {
            for (String family : List.of("SansSerif", "Serif", "Monospaced")) {
                var image = new BufferedImage(200, 50, BufferedImage.TYPE_INT_RGB);
                var graphics = image.createGraphics();
                graphics.setFont(new Font(family, Font.BOLD, 30));
                graphics.drawString("Report", 5, 35);
                long lit = Arrays.stream(image.getRGB(0, 0, 200, 50, null, 0, 200)).filter(dot -> dot == -1).count();
                System.out.println(lit > 300 && ImageIO.write(image, "png", new File("/tmp/text.png")));
            }
        }

        static void attach() throws Exception {
            System.out.println(com.sun.tools.attach.VirtualMachine.attach("1").id());
        }

        static void jmx() throws Exception {
            var url = new JMXServiceURL("service:jmx:rmi:///jndi/rmi://127.0.0.1:" + Integer.getInteger("port") + "/jmxrmi");
            try (var client = JMXConnectorFactory.connect(url)) {
                System.out.println(client.getMBeanServerConnection().getAttribute(new ObjectName("java.lang:type=Runtime"), "Pid"));
            }
        }
    }

    /** Calls nothing else, so the frames are the same wherever the stack runs out. */
    private static void overflow() {
        overflow();
    }

    private static void waitForSignals() throws InterruptedException {
        System.out.println("ready");
        Thread.sleep(300_000);
    }
}
