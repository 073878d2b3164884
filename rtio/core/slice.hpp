// Work that grows with the site is done in slices, one to a pass of the real-time thread.
#pragma once

namespace rtiod {

/// What is left of one slice. A unit of effort is about 250 instructions.
class Slice {
public:
    enum Effort {
        glance = 1,       ///< Looking at a few entries of an array.
        lookup = 2,       ///< Reading a record, or calling a machine that only takes a note.
        look = 4,         ///< Taking in what a source of a zone says now.
        write = 12,       ///< Changing a record, with its entries in the event ring.
        removal = 32,     ///< Giving a record back to its pool.
        evaluation = 40,  ///< A zone's verdict, with its two records and its line in the memory.
    };
    /// How many entries of an array one glance covers.
    static constexpr unsigned entries_per_glance = 8;

    bool has_room() const { return left_ > 0; }
    void spend(Effort effort) { left_ -= effort * entries_per_glance; }
    /// For one entry of an array that needed nothing done.
    void skip() { --left_; }

private:
    int left_ = 64 * entries_per_glance;
};

}  // namespace rtiod
