package edmstream;

import java.util.Map;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.apache.flink.types.Row;

/** Passes on (tenant, chunk) rows. A row with no tenant holds a watermark update, in JSON. */
public class Watermarks extends AbstractStreamOperator implements OneInputStreamOperator {
    private long watermark = Long.MIN_VALUE;

    public void processElement(StreamRecord element) throws Exception {
        Row row = (Row) element.getValue();
        if (row.getField(0) != null) {
            output.collect(element);
            return;
        }
        Map update = (Map) Frames.JSON.readValue((byte[]) row.getField(1), Map.class);
        if (update.containsKey("report")) {
            ((Frames) Frames.OF_THIS_TASK.get()).follow(update);
        }
        if (update.containsKey("converter")) {
            ((FolderFrames) Frames.OF_THIS_TASK.get()).converter.launchWith((Map) update.get("converter"));
        }
        if (update.get("watermark") != null) {
            advance(((Number) update.get("watermark")).longValue());
        }
    }

    public void processWatermark(Watermark upstream) {
        if (upstream.getTimestamp() == Long.MAX_VALUE) { // the input has ended, or the job is being drained
            advance(Long.MAX_VALUE);
        }
    }

    public void processWatermarkStatus(WatermarkStatus upstream) {}

    private void advance(long time) {
        if (time > watermark) {
            watermark = time;
            output.emitWatermark(new Watermark(time));
        }
    }
}
