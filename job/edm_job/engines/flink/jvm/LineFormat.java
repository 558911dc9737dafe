package edmstream;

import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.GZIPInputStream;
import java.util.zip.ZipException;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.FileSourceSplit;
import org.apache.flink.connector.file.src.reader.BulkFormat;
import org.apache.flink.connector.file.src.util.CheckpointedPosition;
import org.apache.flink.connector.file.src.util.IteratorResultIterator;
import org.apache.flink.core.fs.Path;

/**
 * Reads a file's lines as messages, undecoded and cut to a length. Blank lines are no records. A file that has
 * gone or is damaged ends with a line that says so, to be rejected, since a restart would not mend it.
 */
public class LineFormat implements BulkFormat {
    private static final int BATCH_BYTES = 1 << 20;

    private final int keptBytes;

    public LineFormat(int keptBytes) {
        this.keptBytes = keptBytes;
    }

    public BulkFormat.Reader createReader(Configuration config, FileSourceSplit split) {
        return new LineReader(split.path(), keptBytes, 0L);
    }

    public BulkFormat.Reader restoreReader(Configuration config, FileSourceSplit split) {
        CheckpointedPosition position = (CheckpointedPosition) split.getReaderPosition().get();
        return new LineReader(split.path(), keptBytes, position.getRecordsAfterOffset());
    }

    public boolean isSplittable() {
        return false;
    }

    public TypeInformation getProducedType() {
        return Frames.messageType();
    }

    static class LineReader implements BulkFormat.Reader {
        private final Path path;
        private final String name;
        private final int keptBytes;
        private final long alreadyRead;
        private final byte[] block = new byte[BATCH_BYTES];
        private final ByteArrayOutputStream line = new ByteArrayOutputStream();
        private InputStream input;
        private long row;
        private boolean ended;

        LineReader(Path path, int keptBytes, long alreadyRead) {
            this.path = path;
            this.name = path.getPath();
            this.keptBytes = keptBytes;
            this.alreadyRead = alreadyRead;
        }

        public BulkFormat.RecordIterator readBatch() throws IOException {
            List lines = new ArrayList();
            while (lines.isEmpty() && !ended) {
                try {
                    readBlock(lines);
                } catch (IOException e) {
                    if (!(e instanceof FileNotFoundException || e instanceof ZipException || e instanceof EOFException)) {
                        throw e;
                    }
                    ended = true;
                    line.reset();
                    line.write(("the rest of this file cannot be read: " + e).getBytes(StandardCharsets.UTF_8));
                    row = Math.max(row, alreadyRead);
                    endLine(lines);
                }
            }
            if (lines.isEmpty()) {
                return null;
            }
            return new IteratorResultIterator(lines.iterator(), CheckpointedPosition.NO_OFFSET, row - lines.size());
        }

        public void close() throws IOException {
            if (input != null) {
                input.close();
            }
        }

        private void readBlock(List lines) throws IOException {
            if (input == null) {
                input = path.getFileSystem().open(path);
                if (name.endsWith(".gz")) {
                    input = new GZIPInputStream(input, 1 << 16);
                }
            }
            int length = input.read(block);
            if (length < 0) {
                ended = true;
                endLine(lines);
                return;
            }
            int start = 0;
            for (int at = 0; at < length; at++) {
                if (block[at] == '\n') {
                    keep(start, at);
                    endLine(lines);
                    start = at + 1;
                }
            }
            keep(start, length);
        }

        private void keep(int start, int stop) {
            // One byte more, so that a line that was cut is still too long without its carriage return.
            line.write(block, start, Math.min(stop - start, keptBytes + 1 - line.size()));
        }

        private void endLine(List lines) {
            byte[] bytes = line.toByteArray();
            line.reset();
            if (isBlank(bytes)) {
                return;
            }
            if (bytes[bytes.length - 1] == '\r') {
                bytes = java.util.Arrays.copyOf(bytes, bytes.length - 1);
            }
            if (row >= alreadyRead) {
                lines.add(new Tuple3(name, Long.valueOf(row), bytes));
            }
            row++;
        }

        private boolean isBlank(byte[] bytes) {
            for (int at = 0; at < bytes.length; at++) {
                if (bytes[at] != ' ' && bytes[at] != '\t' && bytes[at] != '\r') {
                    return false;
                }
            }
            return bytes.length < keptBytes;
        }
    }
}
