package edmstream;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import org.apache.flink.api.connector.sink2.Committer;
import org.apache.flink.api.connector.sink2.CommitterInitContext;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.StatefulSinkWriter;
import org.apache.flink.api.connector.sink2.SupportsCommitter;
import org.apache.flink.api.connector.sink2.SupportsWriterState;
import org.apache.flink.api.connector.sink2.WriterInitContext;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.core.io.SimpleVersionedSerializer;
import org.apache.flink.kafka.shaded.org.apache.kafka.common.errors.InvalidPidMappingException;
import org.apache.flink.streaming.api.connector.sink2.SupportsPostCommitTopology;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.util.ExceptionUtils;
import org.slf4j.LoggerFactory;

/**
 * The connector's sink, but for one thing. A restore commits the savepoint's transactions once more, and the
 * connector fails for ever if the broker has forgotten them by then. This goes on.
 */
public class KafkaOutput implements Sink, SupportsWriterState, SupportsCommitter, SupportsPostCommitTopology {
    private final KafkaSink sink;

    public KafkaOutput(KafkaSink sink) {
        this.sink = sink;
    }

    public SinkWriter createWriter(WriterInitContext context) throws IOException {
        return ((Sink) sink).createWriter(context);
    }

    public StatefulSinkWriter restoreWriter(WriterInitContext context, Collection states) throws IOException {
        return ((SupportsWriterState) sink).restoreWriter(context, states);
    }

    public SimpleVersionedSerializer getWriterStateSerializer() {
        return sink.getWriterStateSerializer();
    }

    public Committer createCommitter(CommitterInitContext context) {
        return new RestoringCommitter(sink.createCommitter(context));
    }

    public SimpleVersionedSerializer getCommittableSerializer() {
        return sink.getCommittableSerializer();
    }

    public void addPostCommitTopology(DataStream committed) {
        sink.addPostCommitTopology(committed);
    }

    static class RestoringCommitter implements Committer {
        private final Committer committer;

        RestoringCommitter(Committer committer) {
            this.committer = committer;
        }

        public void commit(Collection requests) throws IOException, InterruptedException {
            List wrapped = new ArrayList();
            for (Object request : requests) {
                wrapped.add(new Request((Committer.CommitRequest) request));
            }
            committer.commit(wrapped);
        }

        public void close() throws Exception {
            committer.close();
        }
    }

    static class Request implements Committer.CommitRequest {
        private final Committer.CommitRequest request;

        Request(Committer.CommitRequest request) {
            this.request = request;
        }

        public void signalFailedWithUnknownReason(Throwable error) {
            if (!ExceptionUtils.findThrowable(error, InvalidPidMappingException.class).isPresent()) {
                request.signalFailedWithUnknownReason(error);
                return;
            }
            LoggerFactory.getLogger(KafkaOutput.class).warn(
                    "Kafka has forgotten {}. If the job was stopped with a savepoint, it was committed then and nothing "
                            + "is lost. If the job crashed, the output of its last checkpoint may be missing",
                    request.getCommittable());
            request.signalFailedWithKnownReason(error);
        }

        public String toString() {
            return String.valueOf(request.getCommittable());
        }

        public Object getCommittable() {
            return request.getCommittable();
        }

        public int getNumberOfRetries() {
            return request.getNumberOfRetries();
        }

        public void signalFailedWithKnownReason(Throwable error) {
            request.signalFailedWithKnownReason(error);
        }

        public void retryLater() {
            request.retryLater();
        }

        public void updateAndRetryLater(Object committable) {
            request.updateAndRetryLater(committable);
        }

        public void signalAlreadyCommitted() {
            request.signalAlreadyCommitted();
        }
    }
}
