package edmstream;

import java.io.IOException;
import java.util.Collection;
import java.util.List;
import org.apache.flink.api.connector.sink2.CommittingSinkWriter;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.StatefulSinkWriter;
import org.apache.flink.core.fs.Path;

/** Flink's file writer, whose failures name the folder. A full disk's own error has no path. */
public class FolderWriter implements StatefulSinkWriter, CommittingSinkWriter {
    private final SinkWriter writer;
    private final Path folder;
    private final HeartbeatFile heartbeat;

    /** The heartbeat may be null. */
    FolderWriter(Object writer, Path folder, HeartbeatFile heartbeat) {
        this.heartbeat = heartbeat;
        this.writer = (SinkWriter) writer;
        this.folder = folder;
    }

    public void write(Object block, SinkWriter.Context context) throws IOException, InterruptedException {
        try {
            writer.write(block, context);
        } catch (IOException e) {
            throw named(e);
        }
    }

    public Collection prepareCommit() throws IOException, InterruptedException {
        try {
            return ((CommittingSinkWriter) writer).prepareCommit();
        } catch (IOException e) {
            throw named(e);
        }
    }

    public List snapshotState(long checkpoint) throws IOException {
        if (heartbeat != null) {
            heartbeat.renew();
        }
        try {
            return ((StatefulSinkWriter) writer).snapshotState(checkpoint);
        } catch (IOException e) {
            throw named(e);
        }
    }

    public void flush(boolean isEnd) throws IOException, InterruptedException {
        writer.flush(isEnd);
    }

    public void close() throws Exception {
        writer.close();
    }

    /** The user is shown the last cause alone, so this takes the bare error's place. Others name their file. */
    IOException named(IOException error) {
        if (error.getClass() != IOException.class || error.getCause() != null) {
            return error;
        }
        IOException named = new IOException("cannot write to " + folder + ": " + error.getMessage());
        named.setStackTrace(error.getStackTrace());
        return named;
    }
}
