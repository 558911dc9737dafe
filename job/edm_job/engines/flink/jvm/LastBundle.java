package edmstream;

import java.lang.reflect.Field;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import org.apache.flink.core.fs.AutoCloseableRegistry;
import org.apache.flink.streaming.runtime.tasks.OperatorChain;
import org.apache.flink.streaming.runtime.tasks.StreamOperatorWrapper;
import org.apache.flink.streaming.runtime.tasks.StreamTask;

/**
 * Lets a cancelled task's Python operator end its bundle before it is closed. If the two coincide, Beam releases
 * its worker twice and throws, and an exception in a task's clean-up ends the whole TaskManager.
 */
class LastBundle implements AutoCloseable {
    private static final String PYTHON_OPERATOR =
            "org.apache.flink.streaming.api.operators.python.process.AbstractExternalPythonFunctionOperator";
    private static final long PATIENCE_SECONDS = 5;

    private final ExecutorService flusher;

    private LastBundle(ExecutorService flusher) {
        this.flusher = flusher;
    }

    /** Call it from `open` of an operator in front of the Python one, which is open by then. */
    static void awaitWhenClosing(StreamTask task) throws Exception {
        Class python = Class.forName(PYTHON_OPERATOR);
        AutoCloseableRegistry closer = (AutoCloseableRegistry) field(StreamTask.class, "resourceCloser", task);
        for (Object wrapper : ((OperatorChain) field(StreamTask.class, "operatorChain", task)).getAllOperators()) {
            Object operator = ((StreamOperatorWrapper) wrapper).getStreamOperator();
            if (python.isInstance(operator)) {
                // What is registered last is closed first.
                closer.registerCloseable(new LastBundle((ExecutorService) field(python, "flushThreadPool", operator)));
            }
        }
    }

    public void close() throws InterruptedException {
        flusher.shutdown();
        flusher.awaitTermination(PATIENCE_SECONDS, TimeUnit.SECONDS);
    }

    private static Object field(Class owner, String name, Object instance) throws Exception {
        Field field = owner.getDeclaredField(name);
        field.setAccessible(true);
        return field.get(instance);
    }
}
