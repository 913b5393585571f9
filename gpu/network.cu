// Training and prediction. A block takes TILE_ROWS examples through every layer and back again
// without leaving shared memory: on the way back each output is replaced by the slope of the loss
// at its unit. It adds its gradient to a vector of its own, and a second kernel sums those vectors
// in order and updates the parameters. So there are no atomics, and the host only launches.
// One small network cannot fill a card, so row y of a launch's blocks takes the y-th of several.
#include "activation.cuh"
#include "network_epoch.cuh"

namespace {

// One feature of four examples: a 16-byte load feeds four multiplications by one weight.
struct alignas(16) Quad {
    float of[4];
};
constexpr int quads = TILE_ROWS / 4;
static_assert(sizeof(Rows) % sizeof(Quad) == 0, "the features follow the rows in shared memory");

// sum + Σ x[i]·weights[i·stride]
DEVICE Quad add_products(Quad sum, const Quad *x, const float *weights, int stride, int count) {
#pragma unroll 8
    for (int i = 0; i < count; i++) {
        Quad four = x[i];
        float weight = weights[i * stride];
#pragma unroll
        for (int r = 0; r < 4; r++) sum.of[r] = fused(four.of[r], weight, sum.of[r]);
    }
    return sum;
}

// A block's examples. Neighbouring threads take neighbouring units, so their loads of weights are
// contiguous and their loads of features are either the same word or in different banks.
struct Tile {
    const Network &net;
    const float *weights;
    Dropout dropout;
    Rows &rows;
    int features;
    int count; // of examples; the places after them repeat the last, and count for nothing

    DEVICE Quad *quad(int q) const { return reinterpret_cast<Quad *>(&rows + 1) + q * features; }
    DEVICE float &feature(int f, int row) const { return quad(row / 4)[f].of[row % 4]; }

    DEVICE int word(const int *records, int row, int column) const {
        return records[(long long)rows.record[row] * net.stride + column];
    }

    // Needs rows.record.
    DEVICE void gather(const int *records) const {
        for (int item = thread_index(); item < net.inputs * TILE_ROWS; item += BLOCK_THREADS) {
            int row = item % TILE_ROWS, i = item / TILE_ROWS;
            Input input = net.input[i];
            int bits = word(records, row, input.column);
            feature(i, row) = i < net.embedded ? weights[input.at + bits * input.width] : __builtin_bit_cast(float, bits);
        }
        __syncthreads(); // the inputs are whole
    }

    DEVICE void forward() const {
        for (int l = 0; l < net.layers; l++) {
            const Layer layer = net.layer[l];
            WORK(0, TILE_ROWS * layer.in * ((layer.out * quads + BLOCK_THREADS - 1) / BLOCK_THREADS));
            for (int item = thread_index(); item < layer.out * quads; item += BLOCK_THREADS) {
                int unit = item % layer.out, q = item / layer.out;
                WORK(count * layer.in, 0);
                const float *column = weights + layer.weights + unit;
                float bias = column[layer.in * layer.out];
                Quad sum = add_products({{bias, bias, bias, bias}}, quad(q) + layer.input, column, layer.out, layer.in);
                Quad *outputs = quad(q) + layer.output;
                if (layer.activation == LINEAR) {
                    outputs[unit] = sum;
                    continue;
                }
                outputs[unit] = activated(sum, 1, layer.activation, q, Dropout::unit_key(l, unit));
                if (layer.activation == CRELU) {
                    outputs[layer.out + unit] = activated(sum, -1, CRELU, q, Dropout::unit_key(l, layer.out + unit));
                }
            }
            __syncthreads(); // the layer is whole
        }
    }

    DEVICE Quad activated(Quad sum, float sign, int activation, int q, unsigned unit_key) const {
#pragma unroll
        for (int r = 0; r < 4; r++) {
            float y = activate(activation, sign * sum.of[r]) * dropout.scale;
            sum.of[r] = dropout.keeps(rows.row_key[4 * q + r], unit_key) ? y : 0;
        }
        return sum;
    }

    // Adds inputs × slopes to the layer's gradient, or starts it. The bias is a last input of 1.
    DEVICE void add_gradient(const Layer layer, float *gradient, bool start) const {
        int unit = thread_index() % layer.out, lane = thread_index() / layer.out, lanes = BLOCK_THREADS / layer.out;
        if (lane >= lanes) return;
        Quad slopes[quads];
#pragma unroll
        for (int q = 0; q < quads; q++) slopes[q] = quad(q)[layer.output + unit];
        for (int i = lane; i <= layer.in; i += lanes) {
            float *to = gradient + layer.weights + i * layer.out + unit;
            float before = start ? 0 : *to, sum = 0;
#pragma unroll
            for (int q = 0; q < quads; q++) {
                Quad x = i < layer.in ? quad(q)[layer.input + i] : Quad{{1, 1, 1, 1}};
#pragma unroll
                for (int r = 0; r < 4; r++) sum = fused(x.of[r], slopes[q].of[r], sum);
            }
            *to = before + sum;
        }
    }

    // The slope of the loss at input i of layer l, taken on through the activation that made it.
    DEVICE Quad slope_at(int l, const Layer layer, const float *transposed, int q, int i) const {
        const float *column = transposed + (layer.weights - net.dense) + i;
        Quad sum = add_products({}, quad(q) + layer.output, column, layer.in, layer.out);
        if (l == 0) return sum;
        Quad output = quad(q)[layer.input + i];
        unsigned unit_key = Dropout::unit_key(l - 1, i);
        int activation = net.layer[l - 1].activation;
        float inverse = fast_reciprocal(dropout.scale);
#pragma unroll
        for (int r = 0; r < 4; r++) {
            float through = dropout.scale * slope(activation, output.of[r], dropout.scale, inverse);
            sum.of[r] = dropout.keeps(rows.row_key[4 * q + r], unit_key) ? sum.of[r] * through : 0;
        }
        return sum;
    }

    DEVICE void backward(const float *transposed, float *gradient, bool start) const {
        for (int l = net.layers - 1; l >= 0; l--) {
            const Layer layer = net.layer[l];
            add_gradient(layer, gradient, start);
            __syncthreads(); // the layer's inputs are spent

            int units = l == 0 ? net.embedded : net.layer[l - 1].out;
            for (int item = thread_index(); item < units * quads; item += BLOCK_THREADS) {
                int unit = item % units, q = item / units;
                Quad sum = slope_at(l, layer, transposed, q, unit);
                if (l > 0 && net.layer[l - 1].activation == CRELU) {
                    Quad mirrored = slope_at(l, layer, transposed, q, units + unit);
#pragma unroll
                    for (int r = 0; r < 4; r++) sum.of[r] -= mirrored.of[r];
                }
                quad(q)[layer.input + unit] = sum;
            }
            __syncthreads(); // the slopes are whole
        }
    }

    // Of the examples that share a key, the first adds the slopes of all, in order.
    DEVICE void add_embedding_gradient(float *gradient) const {
        for (int item = thread_index(); item < net.embedded * count; item += BLOCK_THREADS) {
            int i = item % net.embedded, row = item / net.embedded;
            Input input = net.input[i];
            const int *key = rows.key[input.column];
            int earliest = 0;
            while (key[earliest] != key[row]) earliest++;
            if (earliest != row) continue;
            float sum = 0;
            for (int other = row; other < count; other++) sum += key[other] == key[row] ? feature(i, other) : 0;
            gradient[input.at + key[row] * input.width] += sum;
        }
    }
};

DEVICE int blocks_of(const Pupil &pupil, const Step &step) { return lesser(pupil.blocks, (step.rows + TILE_ROWS - 1) / TILE_ROWS); }

// Finds the gradient of the batch at positions first to first + batch of the shuffle. If order is
// not null, the host has gathered the records in that order, and order holds their row numbers.
// Block b adds to row b of gradients, and its squared errors to losses[b].
DEVICE void add_batch(const Network *__restrict__ net, const float *__restrict__ weights, const float *__restrict__ transposed,
                      const int *__restrict__ records, const unsigned *__restrict__ order, const Shuffle *__restrict__ shuffle,
                      int first, int batch, Dropout dropout, int blocks, float *gradients, double *losses, Rows &rows) {
    float *gradient = gradients + block_x() * net->parameters;
    int thread = thread_index(), output = net->features - 1, start = block_x() * TILE_ROWS;
    double loss = 0;

    for (int from = start; from < batch; from += blocks * TILE_ROWS) {
        Tile tile = {*net, weights, dropout, rows, net->features, lesser<int>(TILE_ROWS, batch - from)};
        float target = 0;
        if (thread < TILE_ROWS) {
            unsigned position = first + from + lesser(thread, tile.count - 1);
            unsigned row = order ? order[position] : shuffled(*shuffle, position);
            rows.record[thread] = order ? position : row;
            rows.row_key[thread] = tile.dropout.row_key(row);
            for (int e = 0; e < net->embeddings; e++) rows.key[e][thread] = tile.word(records, thread, e);
            target = __builtin_bit_cast(float, tile.word(records, thread, net->stride - 1));
        }
        __syncthreads(); // the rows are chosen

        tile.gather(records);
        tile.forward();
        if (thread < TILE_ROWS) {
            float error = thread < tile.count ? tile.feature(output, thread) - target : 0;
            rows.error[thread] = error;
            tile.feature(output, thread) = 2 * error / float(batch);
        }
        __syncthreads(); // the errors are whole

        if (thread == BLOCK_THREADS - 1) {
            float squares = 0;
            for (int row = 0; row < TILE_ROWS; row++) squares = fused(rows.error[row], rows.error[row], squares);
            loss += squares;
        }
        tile.backward(transposed, gradient, from == start);
        tile.add_embedding_gradient(gradient);
        __syncthreads(); // the examples are spent
    }
    if (thread == BLOCK_THREADS - 1) losses[block_x()] += loss;
}

} // namespace

// gathered and order are null, unless one pupil's records are streamed from position origin on.
KERNEL(train_step, const Pupil *__restrict__ pupils, int number, const int *__restrict__ gathered,
       const unsigned *__restrict__ order, int origin) {
    DYNAMIC_SHARED(memory);
    const Pupil &pupil = pupils[block_y()];
    const Step &step = in_global<Step>(pupil.steps)[number];
    int blocks = blocks_of(pupil, step);
    if (block_x() >= blocks) return;
    add_batch(in_global<Network>(pupil.net), in_global<float>(pupil.state), in_global<float>(pupil.transposed),
              in_global<int>(gathered ? Address(gathered) : pupil.records), order, &pupil.shuffle, step.first - origin, step.rows,
              {step.dropout_key, step.dropout_threshold, step.dropout_scale}, blocks, in_global<float>(pupil.gradients),
              in_global<double>(pupil.losses), *reinterpret_cast<Rows *>(memory));
}

// Applies kernels.Step to one parameter a thread.
KERNEL(update, const Pupil *__restrict__ pupils, int number) {
    const Pupil &pupil = pupils[block_y()];
    const Step step = in_global<Step>(pupil.steps)[number];
    int dense = in_global<Network>(pupil.net)->dense, parameters = in_global<Network>(pupil.net)->parameters;
    int p = block_x() * BLOCK_THREADS + thread_index(), blocks = blocks_of(pupil, step);
    if (p >= parameters) return;
    float *state = in_global<float>(pupil.state), *gradients = in_global<float>(pupil.gradients);
    float g = 0;
#pragma unroll 16
    for (int b = 0; b < blocks; b++) g += gradients[b * parameters + p];

    float &weight = state[p], &mean = state[parameters + p], &square = state[2 * parameters + p];
    mean = fused(step.mean_decay, mean, step.mean_gain * g);
    square = fused(step.square_decay, square, step.square_gain * g * g);
    weight = fused(step.shrink, weight, -step.rate * mean / (square_root(square) + step.epsilon));

    if (p >= dense) {
        in_global<float>(pupil.transposed)[in_global<int>(pupil.mirror)[p - dense]] = weight;
    } else { // the next step will touch only the keys in its batch
        for (int b = 0; b < blocks; b++) gradients[b * parameters + p] = 0;
    }
}

// Sets out to the network's output for each of count records.
KERNEL(predict, const Network *__restrict__ net, const float *__restrict__ weights, const int *__restrict__ records,
       int count, float *__restrict__ out) {
    DYNAMIC_SHARED(memory);
    Rows &rows = *reinterpret_cast<Rows *>(memory);
    int thread = thread_index(), from = block_x() * TILE_ROWS;
    constexpr Dropout keep_all = no_dropout;
    Tile tile = {*net, weights, keep_all, rows, net->features, lesser<int>(TILE_ROWS, count - from)};
    if (thread < TILE_ROWS) {
        rows.record[thread] = from + lesser(thread, tile.count - 1);
        rows.row_key[thread] = 0;
    }
    __syncthreads(); // the records are chosen

    tile.gather(records);
    tile.forward();
    if (thread < tile.count) out[from + thread] = tile.feature(net->features - 1, thread);
}
