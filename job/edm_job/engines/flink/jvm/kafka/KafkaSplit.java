package edmstream;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import org.apache.flink.api.connector.source.SourceSplit;
import org.apache.flink.connector.kafka.source.split.KafkaPartitionSplit;
import org.apache.flink.connector.kafka.source.split.KafkaPartitionSplitSerializer;
import org.apache.flink.core.io.SimpleVersionedSerializer;
import org.apache.flink.kafka.shaded.org.apache.kafka.common.TopicPartition;

/** How far a partition has been read. It stays in state when its topic is deleted, or no longer subscribed. */
class KafkaSplit implements SourceSplit {
    static final long EARLIEST = KafkaPartitionSplit.EARLIEST_OFFSET;
    static final long COMMITTED = KafkaPartitionSplit.COMMITTED_OFFSET;
    /** Format 1 stored no topic ids, and brokers before Kafka 2.8 have none. */
    static final String NO_ID = "";

    final TopicPartition partition;
    /** Offsets count within one topic id. A topic that is deleted and made again has another. */
    final String topicId;
    /** The next to read, or EARLIEST or COMMITTED. */
    final long offset;
    /** Whether the deletion of the topic has been reported. */
    final boolean deleted;

    KafkaSplit(TopicPartition partition, String topicId, long offset, boolean deleted) {
        this.partition = partition;
        this.topicId = topicId;
        this.offset = offset;
        this.deleted = deleted;
    }

    static KafkaSplit fromConnector(KafkaPartitionSplit split) {
        return new KafkaSplit(split.getTopicPartition(), NO_ID, split.getStartingOffset(), false);
    }

    KafkaSplit at(long next) {
        return new KafkaSplit(partition, topicId, next, deleted);
    }

    boolean belongsTo(String id) {
        return topicId.equals(id) || (topicId.equals(NO_ID) && !deleted) || id.equals(NO_ID);
    }

    public String splitId() {
        return partition.toString();
    }

    public String toString() {
        return partition + " at " + offset;
    }

    static class Serializer implements SimpleVersionedSerializer {
        /** 1000 and the format, to stay clear of the connector's versions. */
        static final int VERSION = 1002;

        static void requireKnown(int version) throws IOException {
            if (version > VERSION) {
                throw new IOException("Kafka's offsets are in format " + (version - 1000) + ", which needs a newer edmstream");
            }
        }

        public int getVersion() {
            return VERSION;
        }

        public byte[] serialize(Object value) throws IOException {
            KafkaSplit split = (KafkaSplit) value;
            ByteArrayOutputStream bytes = new ByteArrayOutputStream();
            DataOutputStream out = new DataOutputStream(bytes);
            out.writeUTF(split.partition.topic());
            out.writeInt(split.partition.partition());
            out.writeUTF(split.topicId);
            out.writeLong(split.offset);
            out.writeBoolean(split.deleted);
            return bytes.toByteArray();
        }

        public Object deserialize(int version, byte[] bytes) throws IOException {
            requireKnown(version);
            if (version < VERSION) {
                return KafkaSplit.fromConnector(new KafkaPartitionSplitSerializer().deserialize(version, bytes));
            }
            DataInputStream in = new DataInputStream(new ByteArrayInputStream(bytes));
            TopicPartition partition = new TopicPartition(in.readUTF(), in.readInt());
            return new KafkaSplit(partition, in.readUTF(), in.readLong(), in.readBoolean());
        }
    }
}
