package edmstream;

import org.apache.flink.api.common.operators.ProcessingTimeService.ProcessingTimeCallback;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.slf4j.LoggerFactory;

/** The control records of a KafkaReader, which knows when it has caught up. */
public class KafkaControls extends Controls implements ProcessingTimeCallback {
    private static final long LOOK_MILLIS = 50;
    private static final long FIRST_WARNING_MILLIS = 30000;

    private transient KafkaReader reader;
    private transient long startedAt;
    private transient long warnAfter;
    private transient long watermark;

    public KafkaControls(int keptBytes, int longestTenant) {
        super(keptBytes, longestTenant);
    }

    public void open() throws Exception {
        reader = (KafkaReader) Frames.readerOf(getContainingTask());
        startedAt = Repeating.millis();
        warnAfter = FIRST_WARNING_MILLIS;
        watermark = Long.MIN_VALUE;
        getProcessingTimeService().registerTimer(System.currentTimeMillis() + LOOK_MILLIS, this);
    }

    public void onProcessingTime(long time) throws Exception {
        if (reader.isCaughtUp()) {
            processWatermark(new Watermark(CAUGHT_UP));
            return;
        }
        long waited = Repeating.millis() - startedAt;
        if (waited > warnAfter) {
            warnAfter = 2 * waited;
            LoggerFactory.getLogger(KafkaControls.class)
                    .warn("The watermark has waited {} s for the control topic to be read", Long.valueOf(waited / 1000));
        }
        getProcessingTimeService().registerTimer(System.currentTimeMillis() + LOOK_MILLIS, this);
    }

    public void processWatermark(Watermark mark) throws Exception {
        if (mark.getTimestamp() > watermark) {
            watermark = mark.getTimestamp();
            super.processWatermark(mark);
        }
    }
}
