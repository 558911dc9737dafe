package edmstream;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.concurrent.CountDownLatch;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.runtime.taskexecutor.GlobalAggregateManager;
import org.junit.jupiter.api.Test;

class PeersTest {
    private final JobManager jobManager = new JobManager();

    /** Keeps one aggregate, and like Flink's client turns whatever goes wrong into an IOException. */
    static class JobManager implements GlobalAggregateManager {
        final CountDownLatch asked = new CountDownLatch(1);
        boolean hangs;
        boolean down;
        private Object kept;

        public <IN, ACC, OUT> OUT updateGlobalAggregate(String name, Object entry, AggregateFunction<IN, ACC, OUT> board)
                throws IOException {
            asked.countDown();
            try {
                Thread.sleep(hangs ? Long.MAX_VALUE : 0);
            } catch (InterruptedException e) {
                throw new IOException(e);
            }
            if (down) {
                throw new IOException("down");
            }
            kept = board.add((IN) entry, kept == null ? board.createAccumulator() : (ACC) kept);
            return board.getResult((ACC) kept);
        }
    }

    private Peers reader(int index, int count, String report) {
        Peers peers = new Peers(jobManager, index, count);
        peers.report(report);
        peers.step();
        return peers;
    }

    @Test
    void eachReaderHearsOfTheOthers() {
        Peers first = reader(0, 3, "a");
        assertThat(first.others()).containsExactly(null, null);
        assertThat(reader(2, 3, "c").others()).containsExactly("a", null);
        first.step();
        assertThat(first.others()).containsExactly(null, "c");
    }

    @Test
    void noReportOutlivesARestartOrARescale() {
        reader(0, 2, "old a");
        reader(1, 2, "old b");
        assertThat(reader(0, 2, "a").others()).containsExactly((Object) null);
        assertThat(reader(1, 2, "b").others()).containsExactly("a");
        assertThat(reader(2, 3, "c").others()).containsExactly(null, null);
    }

    @Test
    void withoutTheJobManagerNothingIsKnownUntilItIsBack() {
        reader(0, 2, "a");
        Peers second = reader(1, 2, "b");
        jobManager.down = true;
        second.step();
        assertThat(second.others()).containsExactly((Object) null);
        jobManager.down = false;
        second.step();
        assertThat(second.others()).containsExactly("a");
    }

    @Test
    void theThreadEndsThoughItsInterruptIsSwallowed() throws Exception {
        jobManager.hangs = true;
        Peers peers = new Peers(jobManager, 0, 2);
        peers.start();
        jobManager.asked.await();
        peers.close();
        assertThat(peers.isAlive()).isFalse();
    }
}
