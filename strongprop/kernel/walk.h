// Local search over the binary constraints (Rosin, "Unweighted stochastic local search can be effective for
// random CSP benchmarks", 2014): satisfy a broken constraint by giving one of its variables another value.
#pragma once
#include "search.h"

namespace KERNEL {

class Walk : public Brancher {
public:
    size_t fewest_broken = SIZE_MAX;  // in the last run
    vector<int> solution;

    explicit Walk(Engine& engine) : e(engine), positions(e.variable_count(), -1), moved_at(e.variable_count()) {}

    void seed(uint64_t number) { state = number; }

    // Confined if the binary constraints hold, but others do not.
    Outcome run(uint64_t pause_at) {
        begin();
        for (fewest_broken = broken.size(); !broken.empty(); fewest_broken = std::min(fewest_broken, broken.size())) {
            if (e.meter.work >= pause_at) return Outcome::Paused;
            step();
        }
        e.push();
        bool holds = true;
        for (int x = 0; holds && x < e.variable_count(); ++x) holds = e.assign(x, positions[x]);
        holds = holds && e.propagate();
        e.pop();
        solution = positions;
        return holds ? Outcome::Solution : Outcome::Confined;
    }

private:
    struct Link { const Word* supports; int y, constraint; };  // for each value of y, among the owner's
    struct Broken { int x, y, constraint; };
    struct Move { int x, a, change; };
    static constexpr int COUNTED = 4;  // values that break more constraints are all alike

    Engine& e;
    vector<int> positions;
    vector<uint64_t> moved_at;
    uint64_t steps = 0, state = 0;
    vector<Link> links;
    vector<size_t> starts;  // of each variable's links
    vector<Broken> broken;
    vector<int> place, broken_on;  // of a constraint among the broken; how many of them a variable has

    uint32_t random_below(size_t n) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        return uint32_t((state >> 32) * n >> 32);
    }

    // The engine may have changed since the last run.
    void begin() {
        links.clear(), broken.clear(), starts.assign(1, 0);
        place.resize(e.constraints.size()), broken_on.assign(positions.size(), 0);
        for (int x = 0; x < e.variable_count(); ++x)
            if (positions[x] < 0 || !e.has(x, positions[x])) positions[x] = value(e, x);
        for (int x = 0; x < e.variable_count(); starts.push_back(links.size()), ++x) {
            if (e.size(x) == 1) continue;
            for (const Arc& arc : e.arcs_from(x)) {
                if (e.size(arc.y) == 1) continue;
                links.push_back({arc.backward, arc.y, arc.constraint});
                if (x < arc.y && !test(arc.backward + positions[arc.y] * e.words(x), positions[x])) toggle(x, links.back(), true);
            }
            e.meter.spend(5 * e.arcs_from(x).size());
        }
    }

    void toggle(int x, const Link& link, bool breaks) {
        broken_on[x] += breaks ? 1 : -1, broken_on[link.y] += breaks ? 1 : -1;
        if (breaks) return place[link.constraint] = int(broken.size()), broken.push_back({x, link.y, link.constraint});
        place[broken.back().constraint] = place[link.constraint];
        broken[place[link.constraint]] = broken.back();
        broken.pop_back();
    }

    // The variable that has rested longer moves, unless that does harm and the other can do better.
    void step() {
        auto [x, y, constraint] = broken[random_below(broken.size())];
        if (moved_at[y] < moved_at[x]) std::swap(x, y);
        Move move = best_move(x);
        if (move.change > 0 && moved_at[y] != steps)
            if (Move other = best_move(y); other.change < move.change + int(random_below(2))) move = other;
        x = move.x;
        size_t words = e.words(x);
        for (size_t k = starts[x]; k < starts[x + 1]; ++k) {
            const Word* supports = links[k].supports + positions[links[k].y] * words;
            if (bool held = test(supports, positions[x]); held != test(supports, move.a)) toggle(x, links[k], held);
        }
        positions[x] = move.a, moved_at[x] = ++steps;
        e.meter.spend(30 + (starts[x + 1] - starts[x]) / 2);
    }

    Move best_move(int x) {
        size_t words = e.words(x), ties = 0;
        int least = COUNTED, chosen = -1;
        e.meter.work += words * (starts[x + 1] - starts[x]) / 2;
        for (size_t i = 0; i < words; ++i) {
            Word over[COUNTED + 1] = {};  // the values that break more than 0, 1, ... constraints
            for (size_t k = starts[x]; k < starts[x + 1]; ++k) {
                Word breaking = ~links[k].supports[positions[links[k].y] * words + i];
                for (int count = COUNTED - 1; count > 0; --count) over[count] |= over[count - 1] & breaking;
                over[0] |= breaking;
            }
            Word others = e.domain(x)[i] & (i == size_t(positions[x] / 64) ? ~bit(positions[x]) : ~Word(0));
            int count = 0;
            while (count <= least && !(others & ~over[count])) ++count;
            if (count > least) continue;
            Word best = others & ~over[count];
            ties = (count < least ? 0 : ties) + popcount(best), least = count;
            if (size_t pick = random_below(ties); pick < popcount(best)) {
                while (pick--) best &= best - 1;
                chosen = int(i * 64 + lowest(best));
            }
        }
        return {x, chosen, least - broken_on[x]};
    }
};

}  // namespace KERNEL
