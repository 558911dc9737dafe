package edmstream;

import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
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
 * Any file but JSON Lines goes to a TableReader.
 */
public class LineFormat implements BulkFormat {
    private static final int BATCH_BYTES = 1 << 20;
    private static final int HEAD_BYTES = 1024;
    private static final Pattern JSON_LINE = Pattern.compile("\\uFEFF?\\s*\\{[ \\t]*\"");

    private final int keptBytes;

    public LineFormat(int keptBytes) {
        this.keptBytes = keptBytes;
    }

    public BulkFormat.Reader createReader(Configuration config, FileSourceSplit split) throws IOException {
        return open(split.path(), 0L);
    }

    public BulkFormat.Reader restoreReader(Configuration config, FileSourceSplit split) throws IOException {
        CheckpointedPosition position = (CheckpointedPosition) split.getReaderPosition().get();
        return open(split.path(), position.getRecordsAfterOffset());
    }

    public boolean isSplittable() {
        return false;
    }

    public TypeInformation getProducedType() {
        return Frames.messageType();
    }

    private BulkFormat.Reader open(Path path, long alreadyRead) throws IOException {
        if (holdsJsonLines(path)) {
            return new LineReader(path, keptBytes, alreadyRead);
        }
        return new TableReader(path, Converter.ofWorkingReader, alreadyRead);
    }

    /** By its name or its first line. The converter knows the other spellings of JSON, but is slower. */
    private static boolean holdsJsonLines(Path path) throws IOException {
        String name = path.getName().toLowerCase(Locale.ROOT);
        if (name.matches("(?s).*[.](jsonl|ndjson)([.]gz)?")) {
            return true;
        }
        InputStream input = null;
        try {
            input = path.getFileSystem().open(path);
            if (path.getName().endsWith(".gz")) {
                input = new GZIPInputStream(input);
            }
            String start = new String(input.readNBytes(HEAD_BYTES), StandardCharsets.UTF_8);
            boolean isCollection = start.contains("\"FeatureCollection\"") || name.endsWith(".geojson");
            return JSON_LINE.matcher(start).lookingAt() && !isCollection;
        } catch (IOException e) {
            if (isLasting(e)) {
                return true;
            }
            throw e;
        } finally {
            if (input != null) {
                input.close();
            }
        }
    }

    static boolean isLasting(IOException e) {
        return e instanceof FileNotFoundException || e instanceof ZipException || e instanceof EOFException;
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
                    if (!isLasting(e)) {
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
