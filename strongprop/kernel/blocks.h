// Supports for blocks of rows: the rows of a relation that agree on some variables.
// Blocks cover the rows that are live when they are made, so they must not outlast that frame.
#pragma once
#include "relation.h"
#include "rows.h"
#include "search.h"

namespace KERNEL {

// Appends a relation's live rows, and their values for the keys' variables.
inline vector<Row> project(Engine& e, int c, const vector<int>& variables, Cells& keys, Meter& meter) {
    const Relation& relation = relation_at(e, c);
    vector<int> columns;
    for (int x : variables) columns.push_back(column_of(*e.constraints[c], x));
    vector<Row> rows;
    relation.live_rows(e, rows);
    keys.data.reserve(keys.data.size() + rows.size() * columns.size());
    for (Row r : rows) {
        for (int column : columns) keys.data.push_back(relation.value(r, column));
        meter.spend(1 + 2 * columns.size());
    }
    keys.count += rows.size();
    return rows;
}

// Two relations, in coarse blocks by the variables that they share.
class Overlap {
public:
    Overlap(Engine& e, int first, int second, const vector<int>& shared) : family(e.family), ids{first, second} {
        Cells keys{0, shared.size(), {}};
        vector<Row> rows[2];
        for (int side : {0, 1}) {
            rows[side] = project(e, ids[side], shared, keys, e.meter);
            block_of[side].resize(relation_at(e, ids[side]).row_ids());
        }
        vector<Row> order = sorted_order(keys, e.meter);
        for (size_t k = 0; k < order.size(); ++k) {
            blocks += k > 0 && !keys.equal(order[k], order[k - 1]);
            bool side = order[k] >= rows[0].size();
            block_of[side][rows[side][order[k] - (side ? rows[0].size() : 0)]] = blocks;
            e.meter.spend(2 + shared.size());
        }
        ++blocks;
    }

    size_t bytes() const { return 200 + 4 * (block_of[0].size() + block_of[1].size()); }
    uint64_t take_searches() const { return 0; }

    // Removes each block that the other relation has lost.
    bool revise(Engine& e) const {
        require(family == e.family, "the blocks belong to another engine");
        vector<uint8_t> present(blocks, 0);
        vector<Row> rows[2];
        for (int side : {0, 1}) {
            relation_at(e, ids[side]).live_rows(e, rows[side]);
            for (Row r : rows[side]) present[block_of[side][r]] |= 1 << side;
        }
        e.meter.spend(100 + 3 * (rows[0].size() + rows[1].size()));
        for (int side : {0, 1}) {
            auto supported = [&](Row r) { return present[block_of[side][r]] == 3; };
            rows[side].erase(std::remove_if(rows[side].begin(), rows[side].end(), supported), rows[side].end());
            relation_at(e, ids[side]).remove_rows(e, rows[side]);
        }
        return e.propagate();
    }

private:
    std::shared_ptr<char> family;
    int ids[2];
    vector<Row> block_of[2];
    Row blocks = 0;
};

// Some relations, in which each row of a target must extend to a row of all the others.
class Subproblem {
public:
    // With `by_blocks`, rows that agree on the variables shared inside the subproblem take one search.
    Subproblem(Engine& e, vector<int> relations, const vector<int>& target_ids, bool by_blocks)
        : family(e.family), members(std::move(relations)) {
        vector<int> occurrences;
        for (int c : members) {
            relation_at(e, c);
            occurrences.insert(occurrences.end(), e.constraints[c]->scope.begin(), e.constraints[c]->scope.end());
        }
        std::sort(occurrences.begin(), occurrences.end());
        for (size_t k = 1; k < occurrences.size(); ++k)
            if (occurrences[k] == occurrences[k - 1] && (shared.empty() || shared.back() != occurrences[k]))
                shared.push_back(occurrences[k]);
        size_t blocks = 0;
        for (int c : target_ids) {
            size_t member = std::find(members.begin(), members.end(), c) - members.begin();
            require(member < members.size(), "a target must be a member");
            blocks += targets.emplace_back(partition(e, member, by_blocks)).keys.count;
        }
        support_room = std::min<size_t>(2 * blocks * members.size(), 1 << 22);
    }

    size_t bytes() const {
        size_t cells = support_room + members.size() + shared.size();
        for (const Target& t : targets) cells += 50 + t.rows.size() + t.keys.data.size() + 2 * t.keys.count;
        return 200 + 4 * cells;
    }

    uint64_t take_searches() { return std::exchange(searches, 0); }

    // Removes the blocks that have no support. Only those that lost their stored one are searched.
    bool revise(Engine& e) {
        require(family == e.family, "the blocks belong to another engine");
        relations.clear();
        for (int c : members) relations.push_back(&relation_at(e, c));
        Pending pending;
        for (Target& target : targets) {
            find_unsupported(e, target, pending);
            if (pending.empty()) continue;
            relations[target.member]->remove_rows(e, search_supports(e, target, pending));
            if (!e.propagate()) return false;
        }
        return true;
    }

private:
    static constexpr Row NONE = UINT32_MAX;
    using Pending = vector<std::pair<Row, Row>>;  // a block, and a live row of it

    struct Target {
        size_t member;
        vector<int> variables, columns;
        Cells keys;           // of each block, in order
        vector<Row> rows;     // block by block
        vector<Row> starts;
        vector<Row> support;  // of each block: where it lies in `supports`
    };

    std::shared_ptr<char> family;
    vector<int> members, shared;
    vector<Target> targets;
    vector<Row> supports;  // solutions, each a row of every member
    size_t support_room;
    uint64_t searches = 0;
    vector<Relation*> relations;
    vector<int32_t> key;

    Target partition(Engine& e, size_t member, bool by_blocks) const {
        Target target{member, {}, {}, {}, {}, {}, {}};
        const vector<int>& scope = e.constraints[members[member]]->scope;
        for (size_t i = 0; i < scope.size(); ++i)
            if (!by_blocks || std::binary_search(shared.begin(), shared.end(), scope[i]))
                target.variables.push_back(scope[i]), target.columns.push_back(int(i));
        Cells keys = target.keys = {0, target.columns.size(), {}};
        vector<Row> rows = project(e, members[member], target.variables, keys, e.meter), order = sorted_order(keys, e.meter);
        target.rows.reserve(rows.size());
        for (size_t k = 0; k < order.size(); ++k) {
            if (k == 0 || !keys.equal(order[k], order[k - 1])) {
                target.keys.data.insert(target.keys.data.end(), keys.row(order[k]), keys.row(order[k]) + keys.arity);
                target.starts.push_back(Row(k));
            }
            target.rows.push_back(rows[order[k]]);
            e.meter.spend(2 + keys.arity);
        }
        target.support.assign(target.keys.count = target.starts.size(), NONE);
        target.starts.push_back(Row(order.size()));
        target.starts.shrink_to_fit();
        target.keys.data.shrink_to_fit();
        return target;
    }

    void find_unsupported(Engine& e, const Target& target, Pending& pending) {
        pending.clear();
        for (Row block = 0; block < target.keys.count; ++block) {
            Row k = target.starts[block], end = target.starts[block + 1];
            while (k < end && !relations[target.member]->is_live(e, target.rows[k])) ++k;
            e.meter.spend(2 + 2 * (k - target.starts[block]) + (k < end ? 2 * members.size() : 0));
            if (k < end && !is_valid(e, target.support[block], target.member)) pending.emplace_back(block, target.rows[k]);
        }
    }

    bool is_valid(const Engine& e, Row support, size_t except) const {
        if (support == NONE) return false;
        for (size_t m = 0; m < members.size(); ++m)
            if (m != except && !relations[m]->is_live(e, supports[support + m])) return false;
        return true;
    }

    // The rows of the pending blocks that have no support. Blocks come in order, so each keeps the
    // propagation of the key's prefix from the block before.
    vector<Row> search_supports(Engine& e, const Target& target, const Pending& pending) {
        vector<Row> doomed;
        Search search(e, shared, Order::WeightedDegree);
        search.restarting = true;
        e.mark(Engine::Region::Constraints, members);
        e.unmark_constraint(members[target.member]);  // its key is assigned from a live row
        e.region = Engine::Region::Constraints;
        size_t base = e.depth(), arity = target.keys.arity;
        const int32_t* previous = nullptr;
        for (auto [block, row] : pending) {
            const int32_t* values = target.keys.row(block);
            size_t common = previous ? std::mismatch(values, values + arity, previous).first - values : 0;
            previous = values;
            while (e.depth() > base + common) e.pop();
            for (size_t i = e.depth() - base; i < arity && !e.failed; ++i) {
                e.push();
                if (e.assign(target.variables[i], values[i])) e.propagate();
            }
            ++searches;
            e.meter.spend(10 + arity);
            bool found = false;
            if (!e.failed) {
                e.push();
                if ((found = search.next() == Outcome::Solution)) store_support(e, target, block, row);
                search.reset();
                e.pop();
            }
            for (Row k = target.starts[block]; !found && k < target.starts[block + 1]; ++k) doomed.push_back(target.rows[k]);
        }
        while (e.depth() > base) e.pop();
        e.region = Engine::Region::All;
        return doomed;
    }

    // One solution supports a block of every target.
    void store_support(Engine& e, const Target& searched, Row block, Row row) {
        if (supports.size() + members.size() > support_room) {
            supports.clear();
            for (Target& target : targets) std::fill(target.support.begin(), target.support.end(), NONE);
        }
        Row support = Row(supports.size());
        for (size_t m = 0; m < members.size(); ++m) supports.push_back(m == searched.member ? row : relations[m]->any_live_row(e));
        e.meter.work += 3 * members.size() + 20 * targets.size();
        for (Target& target : targets) {
            Row found = &target == &searched ? block : block_holding(target, supports[support + target.member]);
            if (found != NONE) target.support[found] = support;
        }
    }

    Row block_holding(const Target& target, Row row) {
        key.clear();
        for (int column : target.columns) key.push_back(relations[target.member]->value(row, column));
        size_t low = first_not_before(target.keys.data.data(), target.keys.count, key.size(), key.data());
        return low < target.keys.count && std::equal(key.begin(), key.end(), target.keys.row(low)) ? Row(low) : NONE;
    }
};

}  // namespace KERNEL
