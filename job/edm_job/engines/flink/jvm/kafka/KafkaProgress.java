package edmstream;

import java.util.Map;
import java.util.Properties;
import org.apache.flink.connector.kafka.source.metrics.KafkaSourceReaderMetrics;
import org.apache.flink.kafka.shaded.org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.flink.kafka.shaded.org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.flink.kafka.shaded.org.apache.kafka.clients.consumer.OffsetCommitCallback;
import org.apache.flink.kafka.shaded.org.apache.kafka.common.TopicPartition;
import org.apache.flink.metrics.groups.SourceReaderMetricGroup;
import org.slf4j.LoggerFactory;

/** The metrics that Flink's own Kafka source has, under the same names. */
class KafkaProgress implements OffsetCommitCallback {
    private final KafkaSourceReaderMetrics metrics;

    KafkaProgress(SourceReaderMetricGroup group, KafkaConsumer consumer, Properties properties) {
        metrics = new KafkaSourceReaderMetrics(group);
        if (Boolean.parseBoolean(properties.getProperty("register.consumer.metrics", "true"))) {
            metrics.registerKafkaConsumerMetrics(consumer);
        }
        metrics.registerNumBytesIn(consumer);
    }

    synchronized void watch(TopicPartition partition) {
        metrics.registerTopicPartition(partition);
    }

    synchronized void reach(KafkaSplit split) {
        metrics.recordCurrentOffset(split.partition, Math.max(split.offset, 0L) - 1);
    }

    void countBytes() {
        metrics.updateNumBytesInCounter();
    }

    public synchronized void onComplete(Map offsets, Exception error) {
        if (error != null) {
            metrics.recordFailedCommit();
            LoggerFactory.getLogger(KafkaProgress.class).info("The group's offsets were not committed: " + error);
            return;
        }
        metrics.recordSucceededCommit();
        for (Object partition : offsets.keySet()) {
            long offset = ((OffsetAndMetadata) offsets.get(partition)).offset();
            metrics.recordCommittedOffset((TopicPartition) partition, offset);
        }
    }
}
