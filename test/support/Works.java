import java.awt.Font;
import java.awt.Graphics2D;
import java.awt.color.ColorSpace;
import java.awt.image.BufferedImage;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.net.InetAddress;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.time.Instant;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.concurrent.Callable;
import javax.imageio.ImageIO;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;

/** Uses the parts of a runtime that depend on files outside it. Java 8 can run it. Its arguments are libraries to load. */
public class Works {
    public static void main(String[] args) {
        System.setProperty("java.awt.headless", "true");
        show("version", () -> System.getProperty("java.version"));
        for (String format : Arrays.asList("jpeg", "png", "gif")) show(format, () -> writeAndRead(format));
        show("colours", () -> ColorSpace.getInstance(ColorSpace.CS_CIEXYZ).toRGB(new float[] {0.3f, 0.3f, 0.3f}).length);
        for (String family : Arrays.asList("SansSerif", "Serif", "Monospaced")) show(family, () -> draws(family));
        show("issuers", Works::countIssuers);
        show("curves", () -> KeyPairGenerator.getInstance("EC").generateKeyPair().getPublic().getAlgorithm());
        show("own zone", ZoneId::systemDefault);
        show("Tokyo", () -> Instant.EPOCH.atZone(ZoneId.of("Asia/Tokyo")).getHour());
        show("media type", () -> java.nio.file.Files.probeContentType(java.nio.file.Paths.get("a.css")).equals("text/css"));
        show("subprocess", () -> new ProcessBuilder("sh", "-c", "exit 7").start().waitFor());
        show("localhost", () -> InetAddress.getByName("localhost").isLoopbackAddress());
        for (String library : args) show("native", () -> { System.load(library); return true; });
    }

    private static void show(String what, Callable<Object> action) {
        try {
            System.out.println(what + ": " + action.call());
        } catch (Throwable error) {
            System.out.println(what + " FAILED: " + error);
        }
    }

    private static int writeAndRead(String format) throws Exception {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        ImageIO.write(new BufferedImage(40, 30, BufferedImage.TYPE_INT_RGB), format, bytes);
        return ImageIO.read(new ByteArrayInputStream(bytes.toByteArray())).getWidth();
    }

    private static boolean draws(String family) {
        BufferedImage image = new BufferedImage(200, 50, BufferedImage.TYPE_INT_RGB);
        Graphics2D graphics = image.createGraphics();
        graphics.setFont(new Font(family, Font.BOLD, 30));
        graphics.drawString("Report", 5, 35);
        return Arrays.stream(image.getRGB(0, 0, 200, 50, null, 0, 200)).filter(dot -> dot == -1).count() > 300;
    }

    private static int countIssuers() throws Exception {
        TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        trust.init((KeyStore) null);
        return ((X509TrustManager) trust.getTrustManagers()[0]).getAcceptedIssuers().length;
    }
}
