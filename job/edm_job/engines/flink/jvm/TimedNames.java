package edmstream;

import org.apache.flink.streaming.api.functions.sink.filesystem.OutputFileConfig;

/** Starts each file's name with the time it was begun, so that names keep their order across restarts. */
public class TimedNames extends OutputFileConfig {
    public TimedNames() {
        super("part", ".jsonl");
    }

    public String getPartPrefix() {
        return "part-" + System.currentTimeMillis();
    }
}
