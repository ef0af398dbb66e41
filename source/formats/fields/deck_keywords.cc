#include "formats/fields/deck_keywords.h"

#include "base/text.h"

#include <map>
#include <string_view>

namespace adafac::internal
{
DeckKeyword classify_deck_keyword(const std::string &keyword)
{
  using Kind = DeckKeyword;
  static const std::map<std::string, Kind> kinds = [] {
    std::map<std::string, Kind> all;
    const auto add = [&](const Kind kind, const std::string_view keywords) {
      for (const std::string &one : words(keywords))
        all[one] = kind;
    };

    // Sections, the simulator's output and its numerics.
    add(Kind::harmless,
        "RUNSPEC GRID ECHO NOECHO INIT GRIDFILE NOGGF NOSIM NOWARN WARN MESSAGES COLUMNS DEBUG EXTRAPMS "
        "UNIFIN UNIFOUT UNIFOUTS UNIFSAVE MULTIN MULTOUT MULTOUTS FMTIN FMTOUT SAVE MONITOR NOMONITO "
        "NOINSPEC NORSSPEC INSPEC RSSPEC RPTRUNSP RPTONLY RPTONLYO NSTACK NUPCOL MEMORY BIGMODEL IMPES "
        "IMPLICIT FULLIMP AIM NOCASC CPR CART NONNC NEWTRAN OLDTRAN OLDTRANR START OPTIONS OPTIONS3");

    // Units, which scale all values alike, and the place on the map.
    add(Kind::harmless, "METRIC FIELD LAB PVT-M MAPAXES");

    // The fluids.
    add(Kind::harmless,
        "OIL WATER GAS DISGAS VAPOIL VAPWAT DISGASW BLACKOIL LIVEOIL DEADOIL BRINE POLYMER SOLVENT FOAM "
        "SURFACT API THERMAL TEMP DIFFUSE CO2STORE CO2SOL H2STORE GASWAT COMPS NOHYST");

    // The sizes of tables.
    add(Kind::harmless, "TABDIMS EQLDIMS REGDIMS WELLDIMS FAULTDIM VFPPDIMS VFPIDIMS AQUDIMS ACTDIMS SMRYDIMS UDQDIMS "
                        "UDADIMS UDQPARAM UDTDIMS WSEGDIMS RIVRDIMS PIMTDIMS NETWORK NUMRES LGR SCDPDIMS NINEPOIN");

    // Regions, which act only through keywords that are refused, and properties other than the permeability.
    add(Kind::harmless, "FIPNUM SATNUM PVTNUM EQLNUM IMBNUM ROCKNUM ENDNUM MISCNUM FLUXNUM MULTNUM OPERNUM PINCHNUM "
                        "SWATINIT SWL SWCR SWU SGL SGCR SGU SOWCR SOGCR KRW KRO KRG PCW PCG PRESSURE SWAT SGAS RS RV "
                        "THCONR THCONSF THCROCK THCOIL THCGAS THCWATER HEATCR HEATCRT DEPTH");

    add(Kind::harmless_record, "GRIDUNIT MAPUNITS GRIDOPTS ENDSCALE SATOPTS EQLOPTS ROCKCOMP JFUNC JFUNCR MISCIBLE "
                               "TRACERS PARALLEL PETOPTS FILEUNIT PEBI");
    add(Kind::harmless_records, "FAULTS THPRESFT");
    add(Kind::connection, "MULTFLT MULTREGT NNC EDITNNC EDITNNCR TRANX TRANY TRANZ PERMXY PERMYZ PERMZX CARFIN");
    add(Kind::foreign_grid, "IMPORT GDFILE COARSEN RADIAL SPIDER DUALPORO DUALPERM");
    add(Kind::pore_volume, "MINPV MINPVV MINPORV PINCH");
    add(Kind::section_after_the_grid, "PROPS REGIONS SOLUTION SUMMARY SCHEDULE");
    return all;
  }();
  if (const auto found = kinds.find(keyword); found != kinds.end())
    return found->second;

  // A report lists the names of arrays.
  return keyword.rfind("RPT", 0) == 0 ? Kind::harmless_record : Kind::unknown;
}
} // namespace adafac::internal
