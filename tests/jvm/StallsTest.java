package edmstream;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.metrics.groups.UnregisteredMetricsGroup;
import org.junit.jupiter.api.Test;

class StallsTest {
    private final Stalls stalls = new Stalls(new UnregisteredMetricsGroup(), 30_000, 0);

    private List<String> linesOf(int firstSecond, int lastSecond, Long watermark, String cause) {
        List<String> lines = new ArrayList<>();
        for (long now = 1000L * firstSecond; now <= 1000L * lastSecond; now += 1000) {
            stalls.observe(watermark, "a-0", cause, now);
            lines.add(stalls.news(now));
        }
        lines.removeIf(line -> line == null);
        return lines;
    }

    @Test
    void aWatermarkThatMovesIsNoNews() {
        for (int second = 0; second < 200; second += 20) {
            assertThat(linesOf(second, second + 19, (long) second, "slow")).isEmpty();
        }
    }

    @Test
    void aStallIsToldEverMoreRarelyAndANewCauseSoon() {
        assertThat(linesOf(0, 130, 5L, "stuck"))
                .containsExactly(
                        "The watermark has stood still for 30 s: stuck",
                        "The watermark has stood still for 60 s: stuck",
                        "The watermark has stood still for 120 s: stuck");
        assertThat(linesOf(131, 200, null, "down")).containsExactly("The watermark has stood still for 150 s: down");
    }

    @Test
    void onlyTheHoldingPartitionIsCharged() {
        linesOf(0, 40, 5L, "stuck");
        assertThat(List.of(stalls.heldBy(null, 40_000), stalls.heldBy("a-0", 40_000), stalls.heldBy("a-1", 40_000)))
                .containsExactly(40_000L, 40_000L, 0L);
        linesOf(41, 41, 6L, "stuck");
        assertThat(stalls.heldBy(null, 41_000)).isZero();
    }

    @Test
    void withNoFramesNoPartitionIsBlamed() {
        linesOf(0, 1, 5L, "slow");
        assertThat(stalls.news(40_000)).contains("back-pressure");
        assertThat(List.of(stalls.heldBy(null, 40_000), stalls.heldBy("a-0", 40_000))).containsExactly(40_000L, 0L);
    }
}
