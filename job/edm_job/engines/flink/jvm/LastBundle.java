package edmstream;

import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import org.apache.flink.core.fs.AutoCloseableRegistry;
import org.apache.flink.streaming.runtime.tasks.StreamTask;

/**
 * Lets a cancelled task's Python operator end its bundle before it is closed. If the two coincide, Beam releases
 * its worker twice and throws, and an exception in a task's clean-up ends the whole TaskManager.
 */
class LastBundle implements AutoCloseable {
    private static final long PATIENCE_SECONDS = 5;

    private final ExecutorService flusher;

    private LastBundle(ExecutorService flusher) {
        this.flusher = flusher;
    }

    /** Call it from `open` of an operator in front of the Python one, which is open by then. */
    static void awaitWhenClosing(StreamTask task) throws Exception {
        Object closer = PythonOperators.field(StreamTask.class, "resourceCloser", task);
        for (Object flusher : PythonOperators.values(task, "flushThreadPool")) {
            // What is registered last is closed first.
            ((AutoCloseableRegistry) closer).registerCloseable(new LastBundle((ExecutorService) flusher));
        }
    }

    public void close() throws InterruptedException {
        flusher.shutdown();
        flusher.awaitTermination(PATIENCE_SECONDS, TimeUnit.SECONDS);
    }
}
