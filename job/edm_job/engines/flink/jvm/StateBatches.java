package edmstream;

import java.lang.reflect.Field;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import org.apache.beam.model.fnexecution.v1.BeamFnApi;
import org.apache.beam.runners.fnexecution.state.StateRequestHandler;
import org.apache.flink.streaming.api.runners.python.beam.BeamPythonFunctionRunner;
import org.apache.flink.streaming.runtime.tasks.StreamTask;

/** Unpacks the batches of state_channel.py, and gives their requests to PyFlink's own handler, in order. */
class StateBatches implements StateRequestHandler {
    static final String BATCH = "edmstream batch";
    static final int FULL_ANSWER = 8 << 20; // bytes, after which the other reads of a batch are left out

    private final StateRequestHandler handler;

    StateBatches(StateRequestHandler handler) {
        this.handler = handler;
    }

    /** Call it from `open` of an operator in front of the Python one, which is open by then. */
    static void install(StreamTask task) throws Exception {
        Field field = BeamPythonFunctionRunner.class.getDeclaredField("stateRequestHandler");
        field.setAccessible(true);
        for (Object runner : PythonOperators.values(task, "pythonFunctionRunner")) {
            field.set(runner, new StateBatches((StateRequestHandler) field.get(runner)));
        }
    }

    public CompletionStage handle(BeamFnApi.StateRequest request) throws Exception {
        if (!request.getStateKey().getBagUserState().getTransformId().equals(BATCH)) {
            return handler.handle(request);
        }
        BeamFnApi.Elements batch = BeamFnApi.Elements.parseFrom(request.getAppend().getData());
        BeamFnApi.Elements.Builder found = BeamFnApi.Elements.newBuilder();
        long size = 0;
        for (int place = 0; place < batch.getDataCount(); place++) {
            BeamFnApi.StateRequest each = BeamFnApi.StateRequest.parseFrom(batch.getData(place).getData());
            if (!each.hasGet()) {
                answer(each);
            } else if (size < FULL_ANSWER) {
                BeamFnApi.StateGetResponse read = answer(each).getGet();
                found.addDataBuilder().setData(read.getData());
                size += read.getData().size();
            }
        }
        BeamFnApi.StateResponse.Builder response = BeamFnApi.StateResponse.newBuilder();
        response.getGetBuilder().setData(found.build().toByteString());
        return CompletableFuture.completedFuture(response.setId(request.getId()));
    }

    public Iterable getCacheTokens() {
        return handler.getCacheTokens();
    }

    private BeamFnApi.StateResponse.Builder answer(BeamFnApi.StateRequest request) throws Exception {
        return (BeamFnApi.StateResponse.Builder) handler.handle(request).toCompletableFuture().get();
    }
}
