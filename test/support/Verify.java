// Verifies certificates with Java's PKIX validator. Each argument is a PEM file that runs from a leaf up to its root.
// It prints one line for each file: the error, or nothing.
import java.io.FileInputStream;
import java.security.cert.*;
import java.util.*;

public class Verify {
  static void verify(String file) throws Exception {
    var factory = CertificateFactory.getInstance("X.509");
    var chain = new ArrayList<Certificate>(factory.generateCertificates(new FileInputStream(file)));
    var root = (X509Certificate) chain.remove(chain.size() - 1);
    var parameters = new PKIXParameters(Set.of(new TrustAnchor(root, null)));
    parameters.setRevocationEnabled(false);
    CertPathValidator.getInstance("PKIX").validate(factory.generateCertPath(chain), parameters);
  }

  public static void main(String[] files) {
    for (var file : files) {
      try {
        verify(file);
        System.out.println();
      } catch (Exception error) {
        System.out.println(error.toString().replace('\n', ' '));
      }
    }
  }
}
