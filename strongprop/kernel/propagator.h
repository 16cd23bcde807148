// What the engine asks of a constraint.
#pragma once
#include "fan.h"
#include "reason.h"

namespace KERNEL {

class Engine;
struct Relation;

struct Propagator {
    enum class Wakes : uint8_t { OnChange, ByArcs, ByWatches, Never };

    vector<int> scope;
    int id = -1;
    Wakes wakes = Wakes::OnChange;
    bool costly = false;  // runs only when the cheap ones have nothing to do

    virtual ~Propagator() = default;
    virtual std::unique_ptr<Propagator> clone() const = 0;
    virtual bool propagate(Engine&) = 0;
    // Allowed tuples within the domains; negative when they cannot be counted.
    virtual double count(const Engine&) const { return -1; }
    // Adds, for each value of x, the logarithm of the number of tuples that it has left, where they are listed.
    virtual void weigh_values(Store&, int, double*) const {}
    virtual Relation* relation() { return nullptr; }

    // At GAC, with two or more variables open: whether it surely allows every tuple of the domains,
    // and what the fixed variables mean to the open ones, beyond their domains.
    virtual bool is_entailed(const Store&) const { return false; }
    virtual void describe_fixed(const Store& e, vector<Word>& key) const { e.append_fixed(scope, key); }

    // Blames enough of the other variables' losses to leave these values, in word i of x, without a support.
    // It may excuse further values of x. The domains are those of the removal, but no size or other state is.
    virtual void explain(Store& e, int x, size_t, Word, Reason& reason) {
        for (int y : scope)
            if (y != x) reason.blame_losses(y), e.meter.work += 2 + e.words(y);
    }
    // Whether the reason blames enough already, if that is quick to tell.
    virtual bool is_explained(int, size_t, Word, const Reason&) const { return false; }
};

// A propagator that the engine runs through its two arcs.
struct ArcPropagator : Propagator {
    ArcPropagator() { wakes = Wakes::ByArcs; }
    virtual Arc arc_from(int side) = 0;
};

}  // namespace KERNEL
