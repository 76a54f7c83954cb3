#include "core/adapt/methods.h"

#include <utility>

#include "core/adapt/auto/auto_method.h"
#include "core/adapt/fixed_method.h"
#include "core/adapt/he_owen_method.h"
#include "core/adapt/stagewise/stagewise_method.h"

namespace convexis {

MethodMaker method_maker(Record given) {
  return [options = std::move(given)](const Run& run, const Record& state) {
    const std::string& name = options["name"].text();
    if (name == "auto") return make_auto_method(run, options, state);
    if (name == "none") return make_fixed_method(run, state);
    if (name == "mixture") return make_he_owen_method(run, options, state);
    if (name == "stagewise") return make_stagewise_method(run, options, state);
    throw Error("There is no method named \"" + name + "\".");
  };
}

}  // namespace convexis
