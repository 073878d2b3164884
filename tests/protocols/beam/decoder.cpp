// Puts a frame into words for rtio-decode.
#include "rtio/core/decode/frame_decoder.hpp"
#include "tests/protocols/beam/codec.hpp"

namespace rtiod::beam {
namespace {

constexpr std::array kind_names{"heartbeat", "clear", "broken"};

class Decoder final : public decode::FrameDecoder {
public:
    decode::Meaning examine(Bytes held, const decode::Context& /*context*/) override {
        Frame frame;
        decode::Meaning meaning{Framing::examine(held, frame)};
        if (meaning.finding.found == Found::frame) {
            meaning.what = kind_names.at(std::size_t(frame.kind));
            meaning.add("serial", "{}", frame.serial);
            if (frame.kind != Kind::heartbeat) {
                meaning.add("barrier", "{}", frame.barrier);
            }
        }
        return meaning;
    }
};

}  // namespace

extern const DecoderPart decoder_part{decode::make_decoder<Decoder>};

}  // namespace rtiod::beam
