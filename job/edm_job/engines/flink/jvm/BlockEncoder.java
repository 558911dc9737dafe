package edmstream;

import java.io.IOException;
import java.io.OutputStream;
import org.apache.flink.api.common.serialization.Encoder;

/** Writes a block of JSON lines to a file as it is. */
public class BlockEncoder implements Encoder {
    public void encode(Object block, OutputStream stream) throws IOException {
        stream.write((byte[]) block);
        stream.write('\n');
    }
}
