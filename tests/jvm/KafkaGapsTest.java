package edmstream;

import static org.assertj.core.api.Assertions.assertThat;

import edmstream.KafkaProbe.Sighting;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.kafka.shaded.org.apache.kafka.common.TopicPartition;
import org.apache.flink.metrics.Counter;
import org.apache.flink.metrics.groups.UnregisteredMetricsGroup;
import org.junit.jupiter.api.Test;

class KafkaGapsTest {
    private final Map<String, Counter> counters = new HashMap<>();
    private final KafkaGaps gaps = new KafkaGaps(new UnregisteredMetricsGroup() {
        public Counter counter(String name) {
            return counters.computeIfAbsent(name, super::counter);
        }
    });

    private static KafkaSplit at(String id, long offset) {
        return new KafkaSplit(new TopicPartition("a", 0), id, offset, false);
    }

    private KafkaSplit follow(KafkaSplit split, Sighting... sightings) {
        for (Sighting sighting : sightings) {
            split = gaps.follow(split, sighting);
        }
        return split;
    }

    private void assertOutcome(KafkaSplit split, String id, long offset, long count, long lost) {
        assertThat(List.of(split.topicId, split.offset, counters.get("gaps").getCount(), counters.get("lost_offsets").getCount()))
                .isEqualTo(List.of(id, offset, count, lost));
    }

    @Test
    void anOffsetOfFormatOneTakesTheIdThatItFinds() {
        assertOutcome(follow(at(KafkaSplit.NO_ID, 40), new Sighting("x", 1, 0, 50, 50)), "x", 40, 0, 0);
    }

    @Test
    void aDeletionIsCountedOnceWithWhatWasUnread() {
        KafkaSplit gone = follow(at("x", 40), new Sighting("x", 1, 0, 50, 50), KafkaProbe.MISSING, KafkaProbe.MISSING);
        assertThat(gone.deleted).isTrue();
        assertOutcome(follow(gone, new Sighting("y", 1, 0, 900, 900)), "y", KafkaSplit.EARLIEST, 1, 10);
    }

    @Test
    void aTopicThatOnlySeemedGoneGoesOnWhereItWas() {
        KafkaSplit back = follow(at("x", 40), KafkaProbe.MISSING, new Sighting("x", 1, 0, 50, 50));
        assertThat(List.of(back.offset, back.deleted)).isEqualTo(List.of(40L, false));
    }

    @Test
    void staleNewsOfAReplacedTopicRewindsNothing() {
        KafkaSplit read = follow(at("x", 40), new Sighting("y", 1, 0, 900, 900)).at(700);
        assertOutcome(follow(read, new Sighting("x", 1, 0, 50, 50), new Sighting("y", 1, 0, 900, 900)), "y", 700, 1, 0);
    }

    @Test
    void anOffsetOutOfRangeGoesToTheOldestRecord() {
        assertOutcome(gaps.intoRange(at("x", 50), new Sighting("x", 1, 20, 50, 50)), "x", 50, 0, 0);
        assertOutcome(gaps.intoRange(at("x", 5), new Sighting("x", 1, 20, 50, 50)), "x", 20, 1, 15);
        assertOutcome(gaps.intoRange(at("x", 70), new Sighting("x", 1, 20, 50, 50)), "x", 20, 2, 15);
    }
}
