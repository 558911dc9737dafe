package edmstream;

import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import org.apache.beam.model.fnexecution.v1.BeamFnApi;
import org.apache.beam.runners.fnexecution.state.StateRequestHandler;
import org.apache.beam.vendor.grpc.v1p60p1.com.google.protobuf.ByteString;
import org.apache.flink.streaming.api.runners.python.beam.BeamPythonFunctionRunner;
import org.apache.flink.streaming.runtime.tasks.StreamTask;

/** Unpacks the batches of state_channel.py, and gives their requests to PyFlink's own handler, in order. */
class StateBatches implements StateRequestHandler {
    static final String BATCH = "edmstream batch";
    static final int FULL_ANSWER = 8 << 20; // bytes, after which a batch's other tenants are not read
    private static final int CLEAR = 1;
    private static final int APPEND = 2;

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
        ByteString batch = request.getAppend().getData();
        ByteBuffer requests = (ByteBuffer) batch.asReadOnlyByteBuffer().slice();
        List found = new ArrayList();
        long size = 0;
        ByteString lastRead = null; // its key
        while (requests.hasRemaining()) {
            int kind = requests.get();
            int id = requests.position() + 12;
            int key = id + requests.getInt();
            int data = key + requests.getInt();
            int stop = data + requests.getInt();
            requests.position(stop);
            BeamFnApi.StateRequest.Builder each = BeamFnApi.StateRequest.newBuilder();
            BeamFnApi.StateKey.BagUserState.Builder state = each.getStateKeyBuilder().getBagUserStateBuilder();
            state.setUserStateIdBytes(batch.substring(id, key)).setKey(batch.substring(key, data));
            if (kind == CLEAR) {
                answer(each.setClear(BeamFnApi.StateClearRequest.getDefaultInstance()));
            } else if (kind == APPEND) {
                each.getAppendBuilder().setData(batch.substring(data, stop));
                answer(each);
            } else if (size < FULL_ANSWER || state.getKey().equals(lastRead)) {
                ByteString read = answer(each.setGet(BeamFnApi.StateGetRequest.getDefaultInstance())).getGet().getData();
                found.add(ByteString.copyFrom(ByteBuffer.allocate(4).putInt(read.size()).array()));
                found.add(read);
                size += read.size();
                lastRead = batch.substring(key, data);
            }
        }
        BeamFnApi.StateResponse.Builder response = BeamFnApi.StateResponse.newBuilder();
        response.getGetBuilder().setData(ByteString.copyFrom((Iterable) found));
        return CompletableFuture.completedFuture(response.setId(request.getId()));
    }

    public Iterable getCacheTokens() {
        return handler.getCacheTokens();
    }

    private BeamFnApi.StateResponse.Builder answer(BeamFnApi.StateRequest.Builder request) throws Exception {
        return (BeamFnApi.StateResponse.Builder) handler.handle(request.build()).toCompletableFuture().get();
    }
}
