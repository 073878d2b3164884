// Which bits of a point a fault of its own device hides. The service and its clients must agree.
#pragma once

#include "shm/record.hpp"

namespace rtio::shm {

/// The bits in one byte of `blinding.hidden`.
inline std::uint8_t hidden_by(const Blinding& blinding, const Schema& schema, const Record& record,
                              std::size_t byte) {
    const Field& fault = schema.fields[blinding.fault];
    if (!has_value(record.standing.stored(blinding.fault))) {
        return 0;
    }
    if (fault.type == FieldType::bits) {
        return record.value(fault)[byte];
    }
    return (record.value(fault)[0] != 0) != blinding.when_false ? UINT8_MAX : 0;
}

/// The bits in one byte of that field that any fault hides.
inline std::uint8_t hidden_in(const Schema& schema, const Record& record, unsigned field,
                              std::size_t byte) {
    std::uint8_t hidden = 0;
    for (const Blinding& blinding : schema.blindings) {
        hidden |= blinding.hidden == field ? hidden_by(blinding, schema, record, byte) : 0;
    }
    return hidden;
}

/// The quality of the field's bits that are set, or that nothing hides. A bit set is stored as
/// stale when a fault hides any of it, but the rest is as current as that fault is.
inline Quality quality_in_sight(const Schema& schema, const Record& record, Gate gate,
                                unsigned field) {
    const Quality stored = record.standing.quality(field, gate);
    for (const Blinding& blinding : schema.blindings) {
        const Field& fault = schema.fields[blinding.fault];
        if (stored == Quality::stale && blinding.hidden == field && fault.type == FieldType::bits &&
            number_in(record.value(fault)) != 0 &&
            number_in(record.value(schema.fields[field])) == 0) {
            return record.standing.quality(blinding.fault, gate);
        }
    }
    return stored;
}

}  // namespace rtio::shm
