// Bouncy Castle's opinion of ISO/IEC 9796-2. The argument is a PKCS#8 key, in base64 like all bytes.
// Reads lines of: padding,hash,trailer,salt length,message,our signature
// Writes lines of: whether ours is valid,the part recovered from ours,its own signature
import java.util.Base64;
import java.util.Scanner;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.SignerWithRecovery;
import org.bouncycastle.crypto.engines.RSAEngine;
import org.bouncycastle.crypto.params.RSAKeyParameters;
import org.bouncycastle.crypto.params.RSAPrivateCrtKeyParameters;
import org.bouncycastle.crypto.signers.ISO9796d2PSSSigner;
import org.bouncycastle.crypto.signers.ISO9796d2Signer;
import org.bouncycastle.crypto.util.PrivateKeyFactory;
import org.bouncycastle.jcajce.provider.util.DigestFactory;

class RecoveryJudge {
    static SignerWithRecovery signer(String[] fields, RSAKeyParameters key) {
        Digest hash = DigestFactory.getDigest(fields[1]);
        boolean implicit = fields[2].equals("implicit");
        SignerWithRecovery signer = fields[0].equals("iso9796-2-ds1")
            ? new ISO9796d2Signer(new RSAEngine(), hash, implicit)
            : new ISO9796d2PSSSigner(new RSAEngine(), hash, Integer.parseInt(fields[3]), implicit);
        byte[] message = Base64.getDecoder().decode(fields[4]);

        signer.init(key.isPrivate(), key);
        signer.update(message, 0, message.length);
        return signer;
    }

    public static void main(String[] arguments) throws Exception {
        var privateKey = (RSAPrivateCrtKeyParameters)
            PrivateKeyFactory.createKey(Base64.getDecoder().decode(arguments[0]));
        var publicKey =
            new RSAKeyParameters(false, privateKey.getModulus(), privateKey.getPublicExponent());
        var base64 = Base64.getEncoder();

        for (Scanner in = new Scanner(System.in); in.hasNextLine();) {
            String[] fields = in.nextLine().split(",");
            SignerWithRecovery verifier = signer(fields, publicKey);
            boolean valid = verifier.verifySignature(Base64.getDecoder().decode(fields[5]));

            System.out.println(String.join(",", String.valueOf(valid),
                valid ? base64.encodeToString(verifier.getRecoveredMessage()) : "",
                base64.encodeToString(signer(fields, privateKey).generateSignature())));
        }
    }
}
