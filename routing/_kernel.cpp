// Label search over additive weights, compiled. kernel_fallback.py has the same classes in Python, and describes them.
// The two must find the same paths.

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <limits>
#include <memory>
#include <queue>
#include <tuple>
#include <unordered_map>
#include <vector>

namespace py = pybind11;

namespace {

using Vector = std::vector<double>;
using Adjacency = std::vector<std::vector<std::tuple<size_t, Vector, long>>>;
using Seed = std::pair<size_t, Vector>;

constexpr double INF = std::numeric_limits<double>::infinity();
constexpr size_t NONE = std::numeric_limits<size_t>::max();
constexpr size_t SMALL_GRAPH = 256, FIRST_TREE_NODES = 64;
constexpr size_t STEPS_A_LABEL = 20;  // as in labels.py

void require(bool holds, const char *otherwise) {
    if (!holds) throw py::value_error(otherwise);
}

// The arcs of node n are at first[n] and on, up to first[n + 1].
struct Arcs {
    std::vector<size_t> first, far_end;
    std::vector<long> number;
    Vector weights;

    Arcs(const Adjacency &adjacency, size_t width, bool reversed) : first(adjacency.size() + 1) {
        for (size_t tail = 0; tail < adjacency.size(); ++tail) {
            for (auto &[head, values, arc] : adjacency[tail]) {
                require(head < adjacency.size() && values.size() == width, "an arc that does not fit the graph");
                ++first[(reversed ? head : tail) + 1];
            }
        }
        for (size_t node = 1; node < first.size(); ++node) first[node] += first[node - 1];
        far_end.resize(first.back());
        number.resize(first.back());
        weights.resize(first.back() * width);
        std::vector<size_t> next = first;
        for (size_t tail = 0; tail < adjacency.size(); ++tail) {
            for (auto &[head, values, arc] : adjacency[tail]) {
                size_t at = next[reversed ? head : tail]++;
                far_end[at] = reversed ? tail : head;
                number[at] = arc;
                std::copy(values.begin(), values.end(), &weights[at * width]);
            }
        }
    }
};

struct Graph {
    size_t nodes, width;
    Arcs out, in;

    Graph(const Adjacency &adjacency, size_t width)
        : nodes(adjacency.size()), width(width), out(adjacency, width, false), in(adjacency, width, true) {
        require(width > 0, "a graph without weights");
    }
};

// Dijkstra's algorithm from the ends, on one weight, which can stop and go on later.
struct Tree {
    using Reached = std::pair<double, size_t>;
    Vector distance;
    std::priority_queue<Reached, std::vector<Reached>, std::greater<Reached>> rim;
    double radius = 0;

    // No node outside the tree is nearer than its rim.
    double lower_bound(size_t node) const { return std::min(distance[node], radius); }

    void grow(const Graph &graph, size_t index, size_t nodes) {
        while (nodes && !rim.empty()) {
            auto [so_far, node] = rim.top();
            rim.pop();
            if (so_far > distance[node]) continue;
            --nodes;
            for (size_t at = graph.in.first[node]; at < graph.in.first[node + 1]; ++at) {
                double further = so_far + graph.in.weights[at * graph.width + index];
                size_t next = graph.in.far_end[at];
                if (further < distance[next]) rim.emplace(distance[next] = further, next);
            }
        }
        radius = rim.empty() ? INF : rim.top().first;
    }
};

struct Goal {
    std::shared_ptr<Graph> graph;
    std::vector<Tree> trees;
    std::vector<bool> is_end;
    size_t tree_nodes = 0;

    Goal(std::shared_ptr<Graph> of, const std::vector<size_t> &ends, bool whole, const std::vector<Vector> &beyond)
        : graph(of) {
        require(graph != nullptr, "a goal without a graph");
        trees.resize(graph->width);
        is_end.resize(graph->nodes);
        for (size_t end : ends) is_end.at(end) = true;
        for (size_t index = 0; index < trees.size(); ++index) {
            trees[index].distance.assign(graph->nodes, INF);
            for (size_t at = 0; at < ends.size(); ++at) {
                double more = beyond.empty() ? 0 : beyond.at(at).at(index);
                trees[index].rim.emplace(trees[index].distance[ends[at]] = more, ends[at]);
            }
        }
        grow(whole || graph->nodes <= SMALL_GRAPH ? NONE : FIRST_TREE_NODES);
    }

    void grow(size_t nodes) {
        for (size_t index = 0; index < trees.size(); ++index) trees[index].grow(*graph, index, nodes);
        bool is_whole = std::all_of(trees.begin(), trees.end(), [](Tree &tree) { return tree.rim.empty(); });
        tree_nodes = is_whole ? NONE : tree_nodes + nodes;
    }
};

// For each node that has labels: the least of each weight there, and then each of its labels' weights.
using Fronts = std::unordered_map<size_t, Vector>;

class LabelSearch {
public:
    size_t steps = 0, largest_front = 0, settled = 0, most_labels = NONE;
    double ceiling = INF, cut_off = INF;

    LabelSearch(std::shared_ptr<Goal> towards, std::vector<Seed> seeds, Vector limits, py::object blocked,
                bool first_only, bool prune, Vector divisors)
        : goal(towards), seeds(std::move(seeds)), limits(std::move(limits)), divisors(std::move(divisors)),
          blocked(blocked), any_blocked(py::bool_(blocked)), first_only(first_only), prune(prune),
          width(this->limits.size()), extended(width) {
        require(goal && width == goal->graph->width, "limits that do not fit the graph");
        require(this->divisors.empty() || this->divisors.size() == width, "divisors that do not fit the graph");
        for (auto &[node, weights] : this->seeds) {
            require(node < goal->graph->nodes && weights.size() == width, "a seed that does not fit the graph");
        }
    }

    bool advance(size_t until_steps) {
        while (steps <= until_steps) {
            if (tree_nodes != goal->tree_nodes) start();
            if (heap.empty() || (first_only && !found.empty())) return true;
            // Small trees are cheap but guide badly. Doubling them whenever the search has cost about as much as they
            // did keeps the sum of the two near its least.
            if (settled > tree_nodes / 2) goal->grow(tree_nodes);
            else settle_next();
        }
        return false;
    }

    void follow(const LabelSearch &earlier) {
        require(earlier.width == width, "a search by other weights");
        fronts = earlier.fronts;
    }

    py::list take() {
        py::list taken = paths();
        found.clear();
        return taken;
    }

    py::list paths() const {
        py::list paths;
        for (size_t end : found) {
            py::list arcs;
            py::tuple totals(width);
            size_t at = end;
            for (; labels[at].parent != NONE; at = labels[at].parent) arcs.append(labels[at].arc);
            for (size_t index = 0; index < width; ++index) totals[index] = weights(end)[index];
            paths.append(py::make_tuple(labels[at].arc, labels[end].node, totals, arcs));
        }
        return paths;
    }

private:
    struct Label {
        size_t node, hops, parent;
        long arc;  // for a seed, its place among the seeds
    };
    using Waiting = std::pair<double, size_t>;  // a score and a label

    std::shared_ptr<Goal> goal;
    std::vector<Seed> seeds;
    Vector limits, divisors;
    py::object blocked;
    bool any_blocked, first_only, prune;
    size_t width, tree_nodes = 0;
    std::vector<Label> labels;
    Vector extended;
    Vector values;  // for each label its estimate, and then its weights
    std::vector<Waiting> heap;
    std::vector<size_t> found;
    std::shared_ptr<Fronts> fronts;

    const double *estimate(size_t label) const { return &values[2 * width * label]; }
    const double *weights(size_t label) const { return estimate(label) + width; }

    auto comes_later() const {
        return [this](const Waiting &one, const Waiting &other) {
            if (one.first != other.first) return one.first > other.first;
            const double *ours = estimate(one.second), *theirs = estimate(other.second);
            for (size_t index = 0; index < 2 * width; ++index) {
                if (ours[index] != theirs[index]) return ours[index] > theirs[index];
            }
            const Label &a = labels[one.second], &b = labels[other.second];
            return std::tie(a.hops, a.arc, one.second) > std::tie(b.hops, b.arc, other.second);
        };
    }

    void start() {
        tree_nodes = goal->tree_nodes;
        if (!fronts || settled) fronts = std::make_shared<Fronts>();
        settled = 0;
        labels.clear(), values.clear(), heap.clear(), found.clear();
        for (size_t seed = 0; seed < seeds.size(); ++seed) {
            offer({seeds[seed].first, 0, NONE, static_cast<long>(seed)}, seeds[seed].second.data());
        }
    }

    bool at_most(const double *one, const double *other) const {
        return std::equal(one, one + width, other, std::less_equal<double>());
    }

    bool beaten(size_t node, const double *candidate) const {
        auto known = fronts->find(node);
        if (known == fronts->end() || !at_most(known->second.data(), candidate)) return false;
        const Vector &front = known->second;
        for (size_t at = front.size() - width; at; at -= width) {
            if (at_most(&front[at], candidate)) return true;
        }
        return false;
    }

    void offer(Label label, const double *sums) {
        double score = 0;
        for (size_t index = 0; index < width; ++index) {
            double total = sums[index] + goal->trees[index].lower_bound(label.node);
            if (total > limits[index] || total == INF) return values.resize(2 * width * labels.size());
            values.push_back(total);
            if (!divisors.empty()) score = std::max(score, total / divisors[index]);
        }
        values.insert(values.end(), sums, sums + width);
        heap.emplace_back(divisors.empty() ? *estimate(labels.size()) : score, labels.size());
        labels.push_back(label);
        std::push_heap(heap.begin(), heap.end(), comes_later());
    }

    void join_front(size_t node, const double *sums) {
        Vector &front = (*fronts)[node];
        if (front.empty()) front.assign(width, INF);
        for (size_t index = 0; index < width; ++index) front[index] = std::min(front[index], sums[index]);
        front.insert(front.end(), sums, sums + width);
        size_t size = front.size() / width - 1;
        largest_front = std::max(largest_front, size);
        steps += size + STEPS_A_LABEL;
        ++settled;
    }

    void settle_next() {
        std::pop_heap(heap.begin(), heap.end(), comes_later());
        auto [score, number] = heap.back();
        heap.pop_back();
        Label label = labels[number];
        if (beaten(label.node, weights(number))) return;
        if (prune && !found.empty() && beaten(labels[found[0]].node, estimate(number))) return;
        join_front(label.node, weights(number));
        if (score > ceiling) cut_off = score;
        if (score > ceiling || settled > most_labels) return heap.clear();
        if (goal->is_end[label.node]) found.push_back(number);
        const Arcs &out = goal->graph->out;
        for (size_t at = out.first[label.node]; at < out.first[label.node + 1]; ++at) {
            for (size_t index = 0; index < width; ++index) {
                extended[index] = weights(number)[index] + out.weights[at * width + index];
            }
            if (!beaten(out.far_end[at], extended.data()) && !(any_blocked && blocked.contains(out.number[at]))) {
                offer({out.far_end[at], label.hops + 1, number, out.number[at]}, extended.data());
            }
        }
    }
};

}  // namespace

PYBIND11_MODULE(_kernel, module) {
    py::class_<Graph, std::shared_ptr<Graph>>(module, "Graph").def(py::init<const Adjacency &, size_t>());
    py::class_<Goal, std::shared_ptr<Goal>>(module, "Goal")
        .def(py::init<std::shared_ptr<Graph>, const std::vector<size_t> &, bool, const std::vector<Vector> &>());
    py::class_<LabelSearch>(module, "LabelSearch")
        .def(py::init<std::shared_ptr<Goal>, std::vector<Seed>, Vector, py::object, bool, bool, Vector>())
        .def("advance", &LabelSearch::advance)
        .def("paths", &LabelSearch::paths)
        .def("take", &LabelSearch::take)
        .def("follow", &LabelSearch::follow)
        .def_readwrite("ceiling", &LabelSearch::ceiling)
        .def_readwrite("most_labels", &LabelSearch::most_labels)
        .def_readonly("cut_off", &LabelSearch::cut_off)
        .def_readonly("settled", &LabelSearch::settled)
        .def_readonly("steps", &LabelSearch::steps)
        .def_readonly("largest_front", &LabelSearch::largest_front);
}
