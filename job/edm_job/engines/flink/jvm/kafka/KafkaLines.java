package edmstream;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Optional;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.typeutils.TupleTypeInfo;
import org.apache.flink.connector.kafka.lineage.DefaultKafkaDatasetFacet;
import org.apache.flink.connector.kafka.lineage.DefaultKafkaDatasetIdentifier;
import org.apache.flink.connector.kafka.lineage.KafkaDatasetFacetProvider;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.kafka.shaded.org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.flink.util.Collector;

/** Splits a block (the tenant, a NUL, then JSON lines) into one Kafka message a line, keyed by the tenant. */
public class KafkaLines implements FlatMapFunction, KafkaRecordSerializationSchema, KafkaDatasetFacetProvider {
    private final String topic;
    private final boolean isSized;

    /** If `isSized`, the records are binary, and each comes after its length. */
    public KafkaLines(String topic, boolean isSized) {
        this.topic = topic;
        this.isSized = isSized;
    }

    public static TypeInformation lineType() {
        TypeInformation bytes = Types.PRIMITIVE_ARRAY(Types.BYTE);
        return new TupleTypeInfo(new TypeInformation[] {bytes, bytes});
    }

    public void flatMap(Object value, Collector out) {
        byte[] block = (byte[]) value;
        int stop = find(block, 0, 0);
        byte[] key = Arrays.copyOf(block, stop);
        for (int next = stop + 1; next < block.length; next = isSized ? stop : stop + 1) {
            int start = isSized ? next + 4 : next;
            stop = isSized ? start + Chunks.wrap(block).getInt(next) : find(block, start, '\n');
            out.collect(new Tuple2(key, Arrays.copyOfRange(block, start, stop)));
        }
    }

    /** Kafka's timestamp is the time of writing: by event time, a replay's output could expire at once. */
    public ProducerRecord serialize(Object value, KafkaRecordSerializationSchema.KafkaSinkContext context, Long time) {
        Tuple2 line = (Tuple2) value;
        return new ProducerRecord(topic, ((byte[]) line.f0).length == 0 ? null : line.f0, line.f1);
    }

    /**
     * The topics whose producers a pooling sink looks through for open transactions. With none, it lists the
     * transactions directly, and so needs neither the topic to exist yet nor the right to read it.
     */
    public Optional getKafkaDatasetFacet() {
        return Optional.of(new DefaultKafkaDatasetFacet(DefaultKafkaDatasetIdentifier.ofTopics(new ArrayList())));
    }

    private static int find(byte[] block, int start, int wanted) {
        int at = start;
        while (at < block.length && block[at] != wanted) {
            at++;
        }
        return at;
    }
}
