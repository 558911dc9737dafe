package edmstream;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.connector.file.src.reader.BulkFormat;
import org.apache.flink.connector.file.src.util.CheckpointedPosition;
import org.apache.flink.connector.file.src.util.IteratorResultIterator;
import org.apache.flink.core.fs.Path;

/** A file's rows as messages, from the Converter. After a restart it is converted again, and those read are skipped. */
class TableReader implements BulkFormat.Reader {
    private static final int BATCH_BYTES = 1 << 20;
    private static final int ATTEMPTS = 3; // the process may have been killed for no fault of this file

    private final Path path;
    private final Converter converter;
    private long handedOn;
    private long row;
    private byte[] previous = new byte[0];
    private int failures;
    private boolean sent;
    private boolean ended;

    TableReader(Path path, Converter converter, long alreadyRead) {
        this.path = path;
        this.converter = converter;
        this.handedOn = alreadyRead;
    }

    public BulkFormat.RecordIterator readBatch() throws IOException {
        List messages = new ArrayList();
        while (messages.isEmpty() && !ended) {
            if (sent) {
                receive(messages);
            } else {
                send(messages);
            }
        }
        if (messages.isEmpty()) {
            return null;
        }
        return new IteratorResultIterator(messages.iterator(), CheckpointedPosition.NO_OFFSET, handedOn - messages.size());
    }

    public void close() {
        if (!ended) {
            converter.stop();
        }
    }

    private void send(List messages) throws IOException {
        converter.start();
        InputStream content = null;
        try {
            content = path.getFileSystem().open(path);
            converter.send(path.getPath(), content);
            sent = true;
            row = 0;
        } catch (IOException e) {
            converter.stop();
            if (!LineFormat.isLasting(e)) {
                throw e;
            }
            giveUp(e.toString(), messages);
        } finally {
            if (content != null) {
                content.close();
            }
        }
    }

    private void receive(List messages) throws IOException {
        try {
            int size = 0;
            while (size < BATCH_BYTES && !ended) {
                int kind = converter.nextKind();
                byte[] message = converter.nextMessage();
                ended = kind == Converter.END;
                if (ended && row < handedOn) {
                    String last = new String(previous, 0, Math.min(previous.length, 500), StandardCharsets.UTF_8);
                    giveUp("it has fewer rows than were read before the restart, and ends with " + last, messages);
                } else if (!ended && row++ >= handedOn) {
                    add(kind, message, messages);
                    size += message.length;
                }
                previous = message;
            }
        } catch (IOException e) {
            if (converter.lackedRoom()) {
                throw new IOException("There is no room in TMPDIR to read " + path, e);
            }
            converter.stop();
            sent = false;
            if (++failures == ATTEMPTS) {
                giveUp("its reader crashed on it; the TaskManager's standard error may have the cause", messages);
            }
        }
    }

    private void giveUp(String cause, List messages) throws IOException {
        Map rejection = new HashMap();
        rejection.put("reason", "malformed");
        rejection.put("detail", "the rest of this file cannot be read: " + cause);
        rejection.put("raw", "");
        rejection.put("tenant", null);
        String message = "!" + Frames.JSON.writeValueAsString(rejection);
        add(Converter.CONVERTED, message.getBytes(StandardCharsets.UTF_8), messages);
        ended = true;
    }

    private void add(int kind, byte[] message, List messages) {
        String mark = kind == Converter.CONVERTED ? Converter.SOURCE_MARK : "";
        messages.add(new Tuple3(mark + path.getPath(), Long.valueOf(handedOn++), message));
    }
}
