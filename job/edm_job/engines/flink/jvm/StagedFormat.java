package edmstream;

import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.reader.SimpleStreamFormat;
import org.apache.flink.connector.file.src.reader.StreamFormat;
import org.apache.flink.core.fs.FSDataInputStream;
import org.apache.flink.types.Row;

/** Reads the (tenant, chunk) rows that flink/staging.py wrote. */
public class StagedFormat extends SimpleStreamFormat {
    private final TypeInformation type;

    public StagedFormat(TypeInformation type) {
        this.type = type;
    }

    public TypeInformation getProducedType() {
        return type;
    }

    public StreamFormat.Reader createReader(Configuration config, FSDataInputStream stream) {
        return new RowReader(new DataInputStream(new BufferedInputStream(stream)));
    }

    static class RowReader implements StreamFormat.Reader {
        private final DataInputStream input;

        RowReader(DataInputStream input) {
            this.input = input;
        }

        public Object read() throws IOException {
            int hasTenant = input.read();
            if (hasTenant < 0) {
                return null;
            }
            String tenant = new String(field(), StandardCharsets.UTF_8);
            return Row.of(new Object[] {hasTenant == 0 ? null : tenant, field()});
        }

        public void close() throws IOException {
            input.close();
        }

        private byte[] field() throws IOException {
            byte[] bytes = new byte[input.readInt()];
            input.readFully(bytes);
            return bytes;
        }
    }
}
