package edmstream;

import java.util.Properties;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.api.java.typeutils.ResultTypeQueryable;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/**
 * The Kafka source. It restores the state of the connector's KafkaSource, which cannot serve itself: that fails
 * when a topic is deleted, takes a topic that was made again for the old one, and skips gaps in silence.
 */
public class KafkaInput implements Source, ResultTypeQueryable {
    private final KafkaSubscription subscription;
    private final OffsetsInitializer start;
    private final Properties properties;

    public KafkaInput(KafkaSubscription subscription, OffsetsInitializer start, Properties properties) {
        this.subscription = subscription;
        this.start = start;
        this.properties = properties;
    }

    public Boundedness getBoundedness() {
        return Boundedness.CONTINUOUS_UNBOUNDED;
    }

    public SourceReader createReader(SourceReaderContext context) {
        return KafkaReader.create(context, subscription, properties);
    }

    public SplitEnumerator createEnumerator(SplitEnumeratorContext context) {
        return restoreEnumerator(context, new KafkaKnownTopics());
    }

    public SplitEnumerator restoreEnumerator(SplitEnumeratorContext context, Object known) {
        return new KafkaEnumerator(context, subscription, start, properties, (KafkaKnownTopics) known);
    }

    public SimpleVersionedSerializer getSplitSerializer() {
        return new KafkaSplit.Serializer();
    }

    public SimpleVersionedSerializer getEnumeratorCheckpointSerializer() {
        return new KafkaKnownTopics.Serializer(subscription);
    }

    public TypeInformation getProducedType() {
        return Frames.messageType();
    }
}
