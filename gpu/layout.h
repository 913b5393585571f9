// What the kernels and the Go code must agree on. Both include this file.
#ifndef GEOKERN_LAYOUT_H
#define GEOKERN_LAYOUT_H

enum {
    BLOCK_THREADS = 128,
    NEAR_POINTS = 4,     // queries a thread
    PRECISE_POINTS = 2,  // the same for FORM_PRECISE, whose queries take three times the registers
    TILE_READINGS = 256, // summed in float32 by the tiled schedule
    RUN_READINGS = 64,   // summed in float32 by one thread of the split schedule
    MATRIX_ROWS = 16,    // written by one block
};

// A chunk of readings is a matrix of 32-bit words with these rows, each a column of a kernels.Packed.
enum {
    COLUMN_X,
    COLUMN_Y,
    COLUMN_Z,
    COLUMN_X_REST,
    COLUMN_Y_REST,
    COLUMN_Z_REST,
    COLUMN_SEASON,
    COLUMN_HOUR,
    COLUMN_DATE,
    COLUMN_KEY,
    COLUMN_VALUE,
    COLUMN_BIAS, // the last two are there only if the readings are pooled
    COLUMN_VARIANCE,
    COLUMNS,
};

// The parts of an exponent, and the sets of them that have kernels of their own.
enum {
    PART_SPACE = 1,
    PART_SEASON = 2,
    PART_HOUR = 4,
    PART_DATE = 8,
    PART_POOLED = 16,
    PART_PRECISE = 32,

    FORM_SPACE = PART_SPACE,
    FORM_SEASON = PART_SEASON,
    FORM_HOUR = PART_HOUR,
    FORM_POOLED = PART_SPACE | PART_POOLED,
    FORM_PRODUCT = PART_SPACE | PART_SEASON | PART_HOUR,
    FORM_NEAR = FORM_PRODUCT | PART_DATE | PART_POOLED,
    FORM_PRECISE = FORM_NEAR | PART_PRECISE,
};

// kernels.Point, word for word.
typedef struct {
    float place[3], place_rest[3];
    float antipode[3], antipode_rest[3];
    float east[3], north[3];
    int season, hour, date;
    int base, limit;
} Point;

// A kernels.Term with its constants worked out.
typedef struct {
    float near[4]; // the series for Space·θ²
    float far[9];
    float whiten[4][4];
    float season, hour, date;
    float scale, excess; // 2^−Offset is scale·2^−excess; excess is 0 unless scale would leave float32
} Gaussian;

// kernels.Sums, without the term's Offset: shift is a whole number.
typedef struct {
    double shift, weight, first, second;
} Sums;

// Some of a chunk's readings.
typedef struct {
    int from, len;
} Run;

// kernels.FarTerm and kernels.FarPoint, word for word.
typedef struct {
    double offset, date, whiten[4][4], year_days, hour_seconds;
} FarTerm;

typedef struct {
    double place[3], antipode[3], east[3], north[3], limit;
} FarPoint;

enum {
    SWEEP_COLUMNS = 32,
    SWEEP_ROW = 3 * SWEEP_COLUMNS,
    SWEEP_LANES = 8, // threads that share a point's sites
};

// The parts of a kernels.Sweep. All but the site are word for word.
typedef struct {
    double place[3], centre, scale;
    int from_day, to_day, station, level;
} SweepSite;

typedef struct {
    int day, from, to;
} SweepDay;

typedef struct {
    int slot;
    float value;
} SweepReading;

typedef struct {
    float of[2][SWEEP_COLUMNS];
} SweepTable;

typedef struct {
    int day;
    float today;
    int to_span, to_point;
} SweepStop;

typedef struct {
    int node, at, len;
} SweepSpan;

typedef struct {
    double place[3], reach, least, lift;
    int hour, omit;
} SweepPoint;

typedef struct {
    double weight, first, second, squares;
} SweepSums;

enum {
    SLOPE_POINTS = 64, // summed in float32 by the backward pass
    SLOPE_SUMS = 12,   // the numbers in a kernels.TermSlopes
};

// A kernels.Pull for one term, whose Offset is in shift.
typedef struct {
    float shift, pivot, scale;
} Pull;

enum {
    MAX_COVARIANCES = 4,
    MAX_AXES = 8,
    MAX_DRIFTS = 4,
    SOLVE_STRIDE = 64 + MAX_DRIFTS, // also spreads the threads' 16-byte loads over all banks
};

// What a kernels.Systems shares, over its sill. With x = −√(Σ scale·gap²), a term is (variance + slope·x)·2^x.
typedef struct {
    float scale[MAX_AXES][MAX_COVARIANCES], variance[MAX_COVARIANCES], slope[MAX_COVARIANCES];
    float ridge[MAX_DRIFTS];
    float sill, noise_unit; // one is 1 over the other
    int axes, terms, drifts;
} Covariances;

// A system and some of its queries: the work of one block.
typedef struct {
    int reading, readings, query, queries;
} SolveShare;

// What a block keeps in shared memory beside its matrix.
typedef struct {
    float place[MAX_AXES][BLOCK_THREADS];
    float inverse[SOLVE_STRIDE];   // 1 over L's diagonal
    float magnitude[SOLVE_STRIDE]; // of the terms in each pivot
} SolveSpace;

// kernels.Solution, word for word.
typedef struct {
    double mean, variance, misfit;
} Solution;

enum {
    TILE_ROWS = 16, // examples that a block takes through the network together
    MAX_EMBEDDINGS = 8,
    MAX_INPUTS = 128,
    MAX_LAYERS = 5,
};

enum { RELU, RELU6, CRELU, ELU, SOFTPLUS, SOFTSIGN, SIGMOID, TANH, LINEAR };

// Where one of the network's inputs comes from.
typedef struct {
    int column;    // of the record
    int at, width; // an embedded input is parameter at + key·width
} Input;

typedef struct {
    int in, out, activation;
    int weights;       // the first parameter
    int input, output; // the first of the block's features that it reads, and that it writes
} Layer;

typedef struct {
    int embeddings, stride; // keys and words in a record
    int embedded, inputs;   // the embedded inputs come first
    int features;           // inputs, and outputs of all layers
    int dense, parameters;  // the layers' parameters start at dense
    int layers;
    Layer layer[MAX_LAYERS];
    Input input[MAX_INPUTS];
} Network;

// kernels.Shuffle, word for word.
typedef struct {
    unsigned rows, high, low_bits, keys[4];
} Shuffle;

// kernels.Step in float32.
typedef struct {
    int first, rows;
    unsigned dropout_key;
    int dropout_threshold;
    float dropout_scale;
    float mean_decay, mean_gain, square_decay, square_gain, shrink, rate, epsilon;
} Step;

typedef unsigned long long Address;

// One of the networks that a launch trains.
typedef struct {
    Address net, steps, records;
    Address state;      // the weights, the means and the squares
    Address transposed; // each layer's matrix transposed, at its place less the network's dense
    Address mirror;     // for each of the layers' parameters, its place in transposed
    Address gradients;  // a row of parameters for each block
    Address losses;     // a double for each block
    Shuffle shuffle;
    int blocks;
} Pupil;

// What a block keeps in shared memory for its examples. The features follow it.
typedef struct {
    unsigned record[TILE_ROWS], row_key[TILE_ROWS];
    int key[MAX_EMBEDDINGS][TILE_ROWS];
    float error[TILE_ROWS];
} Rows;

#endif
