import com.github.javacliparser.FloatOption;
import com.yahoo.labs.samoa.instances.Attribute;
import com.yahoo.labs.samoa.instances.DenseInstance;
import com.yahoo.labs.samoa.instances.Instance;
import com.yahoo.labs.samoa.instances.Instances;
import java.io.OutputStream;
import java.io.PrintStream;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.DoubleBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import moa.cluster.Cluster;
import moa.clusterers.AbstractClusterer;
import moa.clusterers.clustream.WithKmeans;
import moa.clusterers.denstream.WithDBSCAN;
import moa.clusterers.dstream.Dstream;
import moa.clusterers.dstream.GridCluster;
import moa.clusterers.macro.NonConvexCluster;

/** Runs one of MOA's clusterers. `benchmarks.peers` has the protocol. */
class RunMoa {
    static final int STRIDE = 1_000;
    static final int SCORED_ROWS = 500;
    static final int JIT_ROWS = 2_000;
    // MOA allows no epsilon above 1, so the points are scaled to make the radius this long.
    static final double EPSILON = 0.1;

    /** A micro-cluster's or a grid's centre, and its cluster. */
    record Member(double[] centre, int cluster) {}

    public static void main(String[] arguments) throws Exception {
        PrintStream out = System.out;
        System.setOut(new PrintStream(OutputStream.nullOutputStream())); // MOA prints as it works
        String method = arguments[0];
        Map<String, Double> settings = new HashMap<>();
        for (String pair : Arrays.copyOfRange(arguments, 4, arguments.length)) {
            settings.put(pair.split("=")[0], Double.valueOf(pair.split("=")[1]));
        }
        // D-Stream's grids are one unit wide.
        double scale = (method.equals("dstream") ? 1 : EPSILON) / settings.getOrDefault("radius", EPSILON);
        List<Instance> points = read(Path.of(arguments[1]), Integer.parseInt(arguments[2]), scale);
        List<Integer> ends = Arrays.stream(arguments[3].split(",")).map(Integer::valueOf).toList();

        learn(create(method, settings), points.subList(0, JIT_ROWS));
        AbstractClusterer model = create(method, settings);
        double seconds = 0;
        for (int end = STRIDE; end <= ends.get(ends.size() - 1); end += STRIDE) {
            seconds += learn(model, points.subList(end - STRIDE, end));
            if (ends.contains(end)) {
                out.println(label(members(model), points.subList(end - SCORED_ROWS, end)));
            }
        }
        out.println(seconds);
    }

    static AbstractClusterer create(String method, Map<String, Double> settings) {
        double halfLife = settings.get("half_life");
        AbstractClusterer model;
        if (method.equals("dstream")) {
            Dstream grids = new Dstream();
            // MOA's own option ends at a half-life of 692 points.
            grids.decayFactorOption = new FloatOption("decayFactor", 'd', "", Math.pow(2, -1 / halfLife));
            grids.cmOption.setValue(settings.get("dense"));
            grids.clOption.setValue(settings.get("sparse"));
            model = grids;
        } else if (method.equals("denstream")) {
            WithDBSCAN dense = new WithDBSCAN();
            dense.epsilonOption.setValue(EPSILON);
            dense.muOption.setValue(settings.get("mu"));
            dense.betaOption.setValue(settings.get("beta"));
            dense.offlineOption.setValue(settings.get("offline"));
            dense.lambdaOption.setValue(dense.speedOption.getValue() / halfLife);
            model = dense;
        } else {
            WithKmeans means = new WithKmeans();
            means.timeWindowOption.setValue((int) (halfLife * settings.get("horizon")));
            means.kOption.setValue(settings.get("k").intValue());
            means.maxNumKernelsOption.setValue(settings.get("kernels").intValue());
            model = means;
        }
        model.prepareForUse();
        return model;
    }

    /** Return this thread's processor time, in which garbage collection and the offline step are free. */
    static double learn(AbstractClusterer model, List<Instance> points) {
        long started = ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime();
        points.forEach(model::trainOnInstanceImpl);
        return (ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime() - started) / 1e9;
    }

    static List<Member> members(AbstractClusterer model) {
        List<Member> members = new ArrayList<>();
        List<Cluster> clusters = model.getClusteringResult().getClustering();
        for (int id = 0; id < clusters.size(); id++) {
            if (clusters.get(id) instanceof GridCluster cluster) {
                for (var grid : cluster.getGrids().keySet()) {
                    double[] centre = Arrays.stream(grid.getCoordinates()).mapToDouble(low -> low + 0.5).toArray();
                    members.add(new Member(centre, id));
                }
            } else if (clusters.get(id) instanceof NonConvexCluster cluster) {
                for (Cluster micro : cluster.getMicroClusters()) {
                    members.add(new Member(micro.getCenter(), id));
                }
            } else {
                members.add(new Member(clusters.get(id).getCenter(), id));
            }
        }
        return members;
    }

    /** Each point takes the cluster of its nearest member. */
    static String label(List<Member> members, List<Instance> points) {
        StringJoiner labels = new StringJoiner(" ");
        for (Instance point : points) {
            int cluster = -1;
            double least = Double.POSITIVE_INFINITY;
            for (Member member : members) {
                double square = 0;
                for (int axis = 0; axis < member.centre.length; axis++) {
                    square += Math.pow(point.value(axis) - member.centre[axis], 2);
                }
                if (square < least) {
                    least = square;
                    cluster = member.cluster;
                }
            }
            labels.add(Integer.toString(cluster));
        }
        return labels.toString();
    }

    static List<Instance> read(Path file, int dimensions, double scale) throws Exception {
        DoubleBuffer values =
                ByteBuffer.wrap(Files.readAllBytes(file)).order(ByteOrder.LITTLE_ENDIAN).asDoubleBuffer();
        List<Attribute> attributes = new ArrayList<>();
        for (int axis = 0; axis < dimensions; axis++) {
            attributes.add(new Attribute("x" + axis));
        }
        Instances header = new Instances("points", attributes, 0);
        List<Instance> points = new ArrayList<>();
        while (values.hasRemaining()) {
            double[] row = new double[dimensions];
            for (int axis = 0; axis < dimensions; axis++) {
                row[axis] = values.get() * scale;
            }
            Instance point = new DenseInstance(1, row);
            point.setDataset(header);
            points.add(point);
        }
        return points;
    }
}
