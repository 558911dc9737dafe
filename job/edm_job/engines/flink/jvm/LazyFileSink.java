package edmstream;

import java.io.IOException;
import java.util.Collection;
import org.apache.flink.api.connector.sink2.Committer;
import org.apache.flink.api.connector.sink2.CommitterInitContext;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.StatefulSinkWriter;
import org.apache.flink.api.connector.sink2.SupportsCommitter;
import org.apache.flink.api.connector.sink2.SupportsWriterState;
import org.apache.flink.api.connector.sink2.WriterInitContext;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.core.fs.FileSystem;
import org.apache.flink.core.fs.Path;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/**
 * A FileSink that opens its file system only where it runs. Flink's own opens it in the client as well, merely to
 * print and hash a serializer, so the client would need the plugin and the credentials. The state is the same.
 */
public class LazyFileSink implements Sink, SupportsWriterState, SupportsCommitter {
    private final FileSink sink;
    private final Path folder;
    private final String emptyFile;
    private final String heartbeatFile;

    /**
     * A file of the name emptyFile is made at the start, since a query over no files fails. The one at the path
     * heartbeatFile is renewed at checkpoints. Either may be null.
     */
    public LazyFileSink(FileSink sink, String folder, String emptyFile, String heartbeatFile) {
        this.heartbeatFile = heartbeatFile;
        this.sink = sink;
        this.emptyFile = emptyFile;
        this.folder = new Path(folder);
    }

    public SinkWriter createWriter(WriterInitContext context) throws IOException {
        return opened(checked().createWriter(context), context);
    }

    public StatefulSinkWriter restoreWriter(WriterInitContext context, Collection states) throws IOException {
        return opened(checked().restoreWriter(context, states), context);
    }

    public Committer createCommitter(CommitterInitContext context) throws IOException {
        return checked().createCommitter(context);
    }

    public SimpleVersionedSerializer getWriterStateSerializer() {
        return checked().getWriterStateSerializer();
    }

    public SimpleVersionedSerializer getCommittableSerializer() {
        return new LazySerializer(this);
    }

    StatefulSinkWriter opened(Object writer, WriterInitContext context) throws IOException {
        boolean isFirst = context.getTaskInfo().getIndexOfThisSubtask() == 0;
        if (emptyFile != null && isFirst) {
            Path empty = new Path(folder, emptyFile);
            FileSystem files = folder.getFileSystem();
            if (!files.exists(empty)) {
                files.create(empty, FileSystem.WriteMode.OVERWRITE).close();
            }
        }
        boolean hasHeartbeat = heartbeatFile != null && isFirst;
        return new FolderWriter(writer, folder, hasHeartbeat ? new HeartbeatFile(new Path(heartbeatFile)) : null);
    }

    FileSink checked() {
        FileSystems.require(folder, true);
        return sink;
    }

    static class LazySerializer implements SimpleVersionedSerializer {
        private final LazyFileSink owner;
        private SimpleVersionedSerializer serializer;

        LazySerializer(LazyFileSink owner) {
            this.owner = owner;
        }

        public int getVersion() {
            return opened().getVersion();
        }

        public byte[] serialize(Object committable) throws IOException {
            return opened().serialize(committable);
        }

        public Object deserialize(int version, byte[] bytes) throws IOException {
            return opened().deserialize(version, bytes);
        }

        synchronized SimpleVersionedSerializer opened() {
            if (serializer == null) {
                serializer = owner.checked().getCommittableSerializer();
            }
            return serializer;
        }
    }
}
