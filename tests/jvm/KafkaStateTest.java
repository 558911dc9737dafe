package edmstream;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Map;
import org.apache.flink.connector.kafka.source.enumerator.KafkaSourceEnumState;
import org.apache.flink.connector.kafka.source.enumerator.KafkaSourceEnumStateSerializer;
import org.apache.flink.connector.kafka.source.split.KafkaPartitionSplit;
import org.apache.flink.kafka.shaded.org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class KafkaStateTest {
    /** The connector's state, as format 1 has it, restored and then saved and restored once more. */
    private static KafkaKnownTopics migrate(KafkaSubscription subscription) throws Exception {
        KafkaSourceEnumStateSerializer old = new KafkaSourceEnumStateSerializer();
        KafkaPartitionSplit assigned = new KafkaPartitionSplit(new TopicPartition("in.a", 0), -2);
        KafkaPartitionSplit waiting = new KafkaPartitionSplit(new TopicPartition("in.a", 1), 17);
        byte[] bytes = old.serialize(new KafkaSourceEnumState(List.of(assigned), List.of(waiting), true));
        KafkaKnownTopics.Serializer now = new KafkaKnownTopics.Serializer(subscription);
        return (KafkaKnownTopics) now.deserialize(now.getVersion(), now.serialize(now.deserialize(old.getVersion(), bytes)));
    }

    @Test
    void aTopicAddedToTheListStartsAtKafkaStart() throws Exception {
        KafkaKnownTopics known = migrate(KafkaSubscription.ofNames(new String[] {"in.a", "in.b"}));
        assertThat(known.partitions).isEqualTo(Map.of("in.a", 2));
        assertThat(known.waiting.toString()).isEqualTo("[in.a-1 at 17]");
        assertThat(List.of(known.isNewlySubscribed("in.a"), known.isNewlySubscribed("in.b"))).containsExactly(false, true);
    }

    @Test
    void aTopicThatTheOldPatternMatchesIsReadWhole() throws Exception {
        KafkaKnownTopics known = migrate(KafkaSubscription.ofPattern("in.*"));
        assertThat(List.of(known.isNewlySubscribed("in.b"), known.isNewlySubscribed("more"))).containsExactly(false, true);
    }

    @Test
    void aDotInANameIsNoWildcard() {
        KafkaSubscription listed = KafkaSubscription.ofNames(new String[] {"in.a", "b"});
        assertThat(List.of("in.a", "in-a", "b", "bb")).filteredOn(listed::includes).containsExactly("in.a", "b");
    }

    @Test
    void aSplitKeepsAllItsFieldsAndALaterFormatIsRefused() throws Exception {
        KafkaSplit.Serializer serializer = new KafkaSplit.Serializer();
        KafkaSplit split = new KafkaSplit(new TopicPartition("a", 3), "id", 1L << 40, true);
        byte[] bytes = serializer.serialize(split);
        assertThat(serializer.deserialize(serializer.getVersion(), bytes)).usingRecursiveComparison().isEqualTo(split);
        assertThatThrownBy(() -> serializer.deserialize(serializer.getVersion() + 1, bytes)).hasMessageContaining("newer");
    }
}
