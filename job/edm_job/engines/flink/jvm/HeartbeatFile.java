package edmstream;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import org.apache.flink.core.fs.FileSystem;
import org.apache.flink.core.fs.Path;
import org.slf4j.LoggerFactory;

/** The heartbeat of a job that writes to a folder. */
class HeartbeatFile {
    private static final long LEAST_MILLIS_APART = 2000;

    private final Path path;
    private final Heartbeat heartbeat = new Heartbeat();
    private boolean isWritten;

    HeartbeatFile(Path path) {
        this.path = path;
    }

    /** No result depends on it, so a failure does not fail the checkpoint. */
    void renew() {
        if (isWritten && heartbeat.millisSinceLast() < LEAST_MILLIS_APART) {
            return;
        }
        isWritten = true;
        try {
            OutputStream file = path.getFileSystem().create(path, FileSystem.WriteMode.OVERWRITE);
            try {
                file.write(heartbeat.next().getBytes(StandardCharsets.US_ASCII));
            } finally {
                file.close();
            }
        } catch (IOException e) {
            LoggerFactory.getLogger(HeartbeatFile.class).warn("Cannot write {}: {}", path, e.toString());
        }
    }
}
