// First, because deal.II's Assert macro breaks it.
#include <gmock/gmock.h>

#include "base/text.h"
#include "base/text_file.h"
#include "formats/fields/field_file.h"
#include "parameters/parameter_file.h"
#include "parameters/parameter_writer.h"
#include "problem/expression.h"

#include <adafac/error.h>

#include <deal.II/base/parameter_handler.h>

#include <algorithm>
#include <functional>
#include <iterator>
#include <map>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
using namespace std::string_literals;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

std::string refusal(const std::function<void()> &work)
{
  try
  {
    work();
  }
  catch (const Error &error)
  {
    return error.what();
  }
  return "accepted";
}

FieldFile field_file(const std::string &name, const std::vector<int> &cells = {2, 2})
{
  const auto load = [](const std::string &path) {
    const std::map<std::string, std::string> files{{"dir/sub/edit.inc", "MULTIPLY\nPERMX 100 /\n/"},
                                                   {"dir/sub/operate.inc", "OPERATE\nPERMX 6* MULTA PORO 2 1 /\n/"},
                                                   {"dir/perm.inc", "PERMX 1.5 1.5 2 40 /"},
                                                   {"dir/loop.inc", "INCLUDE loop.inc /"}};
    if (files.count(path) == 0)
      throw Error("There is no " + path);
    return files.at(path);
  };
  return {name, static_cast<int>(cells.size()), cells, {}, "", load};
}

struct Collected : FieldSink
{
  Collected(const std::string &text, FieldFile &file) { read_text_field(text, file, *this); }

  void begin(const FieldHeader &found) override { header = found; }
  void add(const double *first, const std::size_t count) override
  {
    std::replace_copy(first, first + count, std::back_inserter(values), inactive_value, 0.);
  }

  FieldHeader header;
  std::vector<double> values;
};

/// For Domain/Shape = grid.
Collected read_grid(const std::string &text, const int dim = 3, const std::vector<std::string> &keywords = {})
{
  FieldFile file = field_file("dir/g.inc", {});
  file.dim = dim;
  file.keywords = keywords;
  file.gives_mesh = file.gives_widths = true;
  return {text, file};
}

std::vector<double> table(const std::string &bytes)
{
  FieldFile file = field_file("t.csv");
  return Collected(decode_text(bytes, "t.csv"), file).values;
}

std::vector<double> grdecl(const std::string &text)
{
  FieldFile file = field_file("dir/g.inc");
  file.keywords = {"PERMX"};
  std::vector<double> values = Collected(text, file).values;
  EXPECT_THAT(file.warnings, ::testing::IsEmpty()) << text;
  return values;
}

Parameters read(const std::map<std::string, std::string> &files)
{
  Parameters parameters;
  dealii::ParameterHandler handler;
  parameters.add_parameters(handler);
  ParameterReader(handler, [&](const std::string &path, const std::string &) {
    return decode_text(files.at(path), path);
  }).read_file("dir/a.prm", "");
  return parameters;
}

Parameters read(const std::string &text)
{
  return read({{"dir/a.prm"s, text}});
}

TEST(Text, EveryEncodingGivesTheSameText)
{
  for (const std::string &bytes : {"a\r\nb"s, "a\rb"s,
                                   "\xEF\xBB\xBF"
                                   "a\nb\x1A"s,
                                   "\xFF\xFE"
                                   "a\0\n\0b\0"s,
                                   "\xFE\xFF\0a\0\n\0b"s, "a\0\n\0b\0"s, "\xFF\xFE\0\0a\0\0\0\n\0\0\0b\0\0\0"s})
    EXPECT_EQ(decode_text(bytes, "f"), "a\nb");
  EXPECT_THAT(refusal([] { decode_text("PK\3\4\0\0"s, "f.xlsx"); }), HasSubstr("binary"));
  EXPECT_THAT(refusal([] {
                decode_text("\xFF\xFE"
                            "a\0b"s,
                            "f");
              }),
              HasSubstr("UTF-16"));
}

TEST(Table, ReadsWhatSpreadsheetsWrite)
{
  for (const std::string text :
       {"1.5 2\n0.003 40", "1.5,2\r\n0.003,40\r\n", "1,5;2\n0,003;40", "1,5\t2\n0,003\t40", "1,5\n2\n0,003\n40",
        "\"1,5\",\"2\"\n\"0,003\",\"40\"", "Field 7\nx,y\n\n1.5,2,\n,,\n3.0D-3,4d+1,", "sep=;\n1.5;2;\n3e-3;+40;",
        "# remark\n1.5 2 # more\n.003 40."})
    EXPECT_THAT(table(text), ElementsAre(1.5, 2., 0.003, 40.)) << text;
  EXPECT_THAT(table("1,2\n3,4"), ElementsAre(1., 2., 3., 4.));
}

TEST(Table, NamesWhatIsWrongOrAmbiguous)
{
  EXPECT_THAT(refusal([] { table("1 2\n3"); }), AllOf(HasSubstr("holds 3 values"), HasSubstr("asks for 4")));
  EXPECT_THAT(refusal([] { table("1 2\n3 -4"); }),
              AllOf(HasSubstr("line 2"), HasSubstr("entry 4"), HasSubstr("positive")));
  EXPECT_THAT(refusal([] { table("1 2\nnan 4"); }), HasSubstr("finite"));
  EXPECT_THAT(refusal([] { table("1 2\n3 n/a"); }), HasSubstr("'n/a' is not a number"));
  EXPECT_THAT(refusal([] { table("x y\nn/a 2\n3 4"); }), HasSubstr("line 2, 'n/a 2'"));
  EXPECT_THAT(refusal([] { table("1,234\t2\n3\t4"); }), HasSubstr("thousands"));
  EXPECT_THAT(refusal([] { table("1.234,5;2\n3;4"); }), HasSubstr("decimal mark"));
}

TEST(Grdecl, ReadsRepeatsCommentsAndSeveralKeywords)
{
  for (const std::string text :
       {"PERMX\n2*1.5 2 4e1/", "-- PERMX 9/\nPORO 4*0.2 /\npermx -- mD\n1.5 1.5D0\n2 1*40\n/ rest\nPERMY 4*1 /",
        "PERMX 1.5 1.5 2 40 /\nCOPY\n'PERMX' 'PERMY' /\n/\n", "INCLUDE\n'perm.inc' /",
        "TITLE\nCopy of NTG\nDIMENS 2 1 2 /\nRPTGRID MULTX /\nDX 4*5 /\nPERMX 2*1.5, 2, 40 /\nACTNUM 4*1 /\nNTG 4* /",
        "SKIP\nPERMX 4*9 /\nENDSKIP\nPERMX 1.5 1.5 2 40 /\nEQUALS\nNTG 1 /\nPORO 0.2 /\n/"})
    EXPECT_THAT(grdecl(text), ElementsAre(1.5, 1.5, 2., 40.)) << text;
}

TEST(Grdecl, ActnumZeroesCells)
{
  EXPECT_THAT(grdecl("ACTNUM 1 2*0 1 /\nPERMX 1 2 3 0 /"), ElementsAre(1., 0., 0., 0.));
}

TEST(Grdecl, AppliesEditsInTheirBoxes)
{
  const std::map<std::string, std::vector<double>> results{
    {"INCLUDE 'sub\\edit.inc' /", {100, 200, 300, 400}},
    {"PATHS\n'S' 'sub' /\n/\nINCLUDE '$S/edit.inc' /", {100, 200, 300, 400}},
    {"ADD\n'PERMX', 10, 2, 2 /\nPERMX 100 /\nPERMX 1000 2* 2 2 2* /\n/", {1, 112, 1003, 1114}},
    {"BOX\n1 2 2 2 1 1 /\nPERMX 1* 9 /\nMULTIPLY\nPERMX 2 /\n/\nENDBOX\nADD\nPERMX 1 /\n/", {2, 3, 7, 19}},
    {"PORO 4*0.25 /\nCOPY\nPORO PERMX 1 1 1 2 1 1 /\n/", {0.25, 2, 0.25, 4}},
    {"MINVALUE\nPERMX 2 /\n/\nMAXVALUE\nPERMX 3 /\n/\nEQUALS\nACTNUM 0 1 1 1 1 1 1 /\n/", {0, 2, 3, 3}},
    {"PROPS\nINCLUDE lost.inc /\nSCHEDULE\nMULTX 4*2 /", {1, 2, 3, 4}}};
  for (const auto &[edits, wanted] : results)
    EXPECT_EQ(grdecl("PERMX 1 2 3 4 /\n" + edits), wanted) << edits;
}

TEST(Grdecl, GivesARectilinearGrid)
{
  const std::string size = "DIMENS\n2 1 2 /\nPERMX 4*1 /\n";
  const std::string pillars =
    "COORD\n0 0 0 0 0 9 3 4 0 3 4 9 9 12 0 9 12 9\n-4 3 0 -4 3 9 -1 7 0 -1 7 9 5 15 0 5 15 9 /\n";
  for (const std::string &geometry :
       {"DX 5 10 /\nDY 4*5 /\nDZ 2*1 2*3 /"s, "DXV 5 10 /\nDYV 5 /\nDZV 1 3 /"s,
        "EQUALS\nDY 5 /\nDX 5 /\nDZ 1 /\nDZ 3 4* 2 2 /\nDX 10 2 2 /\n/"s, pillars + "ZCORN 8*2 16*3 8*6 /"})
    EXPECT_THAT(read_grid(size + geometry).header.widths,
                ElementsAre(ElementsAre(5., 10.), ElementsAre(5.), ElementsAre(1., 3.)))
      << geometry;
  EXPECT_THAT(refusal([&] { read_grid(size + "DX 5 10 5 11 /\nDY 4*5 /\nDZ 4*1 /"); }),
              AllOf(HasSubstr("not rectilinear"), HasSubstr("Cell size")));

  const Collected section = read_grid(size + "PERMY 4*2 /\nPERMZ 4*3 /", 2);
  EXPECT_THAT(section.header.cells, ElementsAre(2, 2));
  EXPECT_THAT(section.values, ElementsAre(1., 1., 1., 1., 3., 3., 3., 3.));
  EXPECT_THAT(refusal([] { read_grid("DIMENS 99999 99999 99999 /\nPERMX 1 /"); }), HasSubstr("memory"));
  EXPECT_THAT(refusal([&] { read_grid(size + "INCLUDE lost.inc /"); }), HasSubstr("lost.inc"));
}

TEST(Gslib, FindsItsSizeAndVariable)
{
  for (const std::string header : {"2 1 2\n2\n", "grid (2x1x2)\n2\n", "SGSIM\n2 2 1 2 0.5 0.5 0.5 1 1 1 1\n"})
  {
    const std::string text = header + "porosity\nk in mD\n-1 5\n-1 6\n-1 7\n-1 8\n";
    const Collected found = read_grid(text, 3, {"K in mD"});
    EXPECT_THAT(found.header.cells, ElementsAre(2, 1, 2));
    EXPECT_THAT(found.values, ElementsAre(5., 6., 7., 8.));
    EXPECT_THAT(refusal([&] { read_grid(text); }), HasSubstr("porosity, k in mD"));
    EXPECT_THAT(refusal([&] { read_grid(text + "1 2", 3, {"k in mD"}); }), HasSubstr("holds 5 values"));
  }
}

TEST(EsriGrid, ReadsItsHeaderInAnySpelling)
{
  const Collected found =
    read_grid("NCOLS 2\nnrows\t1\nxllcenter 5,5\nYLLCORNER 7\ncellsize 3\nNODATA_value nan\n1,5 nan", 2);
  EXPECT_THAT(found.header.origin, ElementsAre(4., 7.));
  EXPECT_THAT(found.values, ElementsAre(1.5, 0.));
  EXPECT_THAT(refusal([] { read_grid("ncols 2\nnrows 2\ncellsize 1\n1 2 3", 2); }), HasSubstr("its header asks for 4"));
}

TEST(Grdecl, NamesWhatIsWrong)
{
  EXPECT_THAT(refusal([] { grdecl("PERMY 4*1 /"); }), HasSubstr("Did you mean 'PERMY'"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 4000000000*1 /"); }), HasSubstr("4000000000 values"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 4* /"); }), HasSubstr("count*value"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 1 2 3 4"); }), HasSubstr("slash"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 4*1 /\nADD\nPERMX -2 /\n/"); }), HasSubstr("is -1 in cell (1, 1, 1)"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 4*1 /\nEQUALS\nPERMX 2 1 3 /\n/"); }), HasSubstr("not within"));
}

TEST(Grdecl, RefusesByNameWhatChangesTheField)
{
  const std::map<std::string, std::string> names{{"INCLUDE\n'sub/operate.inc' /", "INCLUDE in dir/g.inc, line 3"},
                                                 {"INCLUDE loop.inc /", "include itself"},
                                                 {"copy\n\"PERMY\",\"permx\" /\n/", "COPY"},
                                                 {"MULTIREG\nPERMX 2 1 M /\n/", "MULTIREG"},
                                                 {"EQUALS\nPORO 1 /\n'MULTZ ' 0 /\n/", "MULTZ"},
                                                 {"MULTX-\n1 0.1 2*1 /", "MULTX-"},
                                                 {"NTG 4*-0.5 /", "NTG"},
                                                 {"MULTFLT\nF1 0 /\n/", "MULTFLT"}};
  for (const auto &entry : names)
    EXPECT_THAT(refusal([&] { grdecl("PERMX 4*1 /\n" + entry.first); }), HasSubstr(entry.second));
}

TEST(Grdecl, WarnsByNameOfWhatMayChangeTheField)
{
  for (const std::string text :
       {"INCLUDE lost.inc /", "DZ 2*1 2*5 /", "ZCORN 32*0 /", "PORO 0 3*0.2 /", "MINPV 1 /", "DIMENS 4 1 1 /"})
  {
    FieldFile file = field_file("dir/g.inc");
    file.keywords = {"PERMX"};
    const Collected field("PERMX 4*1 /\n" + text, file);
    EXPECT_THAT(file.warnings, ElementsAre(HasSubstr(words(text)[0])));
  }
}

TEST(Table, WarnsIfItsShapeContradictsTheCells)
{
  const auto warnings = [](const std::string &text, const std::vector<int> &cells) {
    FieldFile file = field_file("t.csv", cells);
    const Collected field(text, file);
    return file.warnings;
  };
  EXPECT_THAT(warnings("1 2 3\n4 5 6", {2, 3}), ElementsAre(HasSubstr("2 rows of 3 columns")));
  EXPECT_THAT(warnings("1 2\n3 4\n5 6", {3, 1, 2}), ElementsAre(HasSubstr("3 rows of 2 columns")));
  for (const std::string text : {"1 2 3\n4 5 6", "1 2 3 4 5 6", "1\n2\n3\n4\n5\n6", "1 2 3 4\n5 6"})
    EXPECT_THAT(warnings(text, {3, 2}), ::testing::IsEmpty()) << text;
}

TEST(Expression, RoundsTheArgumentsOfItsLogic)
{
  const auto value = [](const std::string &text) { return Expression(text, "P")(dealii::Point<2>(0.4, 0.6)); };
  EXPECT_EQ(value("if(x, 1, 2) + 10*if(y, 1, 2)"), 12.);
  EXPECT_EQ(value("(x & 1) + 10*(y & 1) + 100*(x | 0) + 1000*(y | 0)"), 1010.);
}

TEST(ParameterFile, IgnoresCaseBlanksAndOrder)
{
  const Parameters parameters = read(
    {{"dir/a.prm"s,
      "# \xE4\nSUBSECTION coefficient\n\tSet  FILE = my data\\k \\#1.txt\n set model=Grid  File\nEnd\ninclude b c.prm"s},
     {"dir/b c.prm"s, "subsection Source\nset Expression = x + \\\n z\nend\nset dimension = 3"s}});
  EXPECT_EQ(parameters.dimension, 3);
  EXPECT_EQ(parameters.coefficient.model, "grid file");
  EXPECT_EQ(parameters.coefficient.file, "dir/my data/k #1.txt");
  EXPECT_EQ(parameters.source, "x + z");
}

TEST(ParameterFile, NamesTheLineTheValueAndWhatIsAllowed)
{
  EXPECT_THAT(refusal([] { read("\nsubsection Solver\nset Tolerence = 1\nend"); }),
              AllOf(HasSubstr("a.prm, line 3"), HasSubstr("Did you mean 'Tolerance'")));
  EXPECT_THAT(refusal([] { read("set Dimension = 4"); }), AllOf(HasSubstr("'4'"), HasSubstr("from 2 to 3")));
  EXPECT_THAT(refusal([] { read("set Tolerance = 1"); }), HasSubstr("Solver/Tolerance"));
  EXPECT_THAT(refusal([] { read("subsection Solver\nset Damping = 0,6\nend"); }), HasSubstr("'0,6'"));
  EXPECT_THAT(refusal([] { read("subsection Solver"); }), HasSubstr("'end'"));
  EXPECT_THAT(refusal([] { read("include a.prm"); }), HasSubstr("cycle"));
}

TEST(ParameterFile, WhatIsWrittenReadsBack)
{
  Parameters parameters;
  parameters.solver.tolerance = 1. / 3e7;
  parameters.domain.upper_corner = {0.1, 1e-20};
  parameters.output.directory = " run #1\\";
  std::ostringstream first;
  std::ostringstream second;
  write_parameters(parameters, first);
  const Parameters again = read(first.str());
  write_parameters(again, second);
  EXPECT_EQ(first.str(), second.str());
  EXPECT_EQ(again.solver.tolerance, parameters.solver.tolerance);
  EXPECT_EQ(again.output.directory, parameters.output.directory);
}

TEST(ParameterFile, TakesNumbersAndWordsInAnySpelling)
{
  const Parameters parameters =
    read("subsection Solver\nset Maximum cycles = 1e3\nset Tolerance = 1D-3\n"
         "set Verify = NO\nend\nsubsection Domain\nset Subdivisions = +2.0, 1e1\nend\n"
         "subsection Mesh\nset Patch size = Auto\nend\n"
         "subsection Adaptivity\nset Maximum unknowns = 1e12\nset Strategy = RESIDUAL\nend");
  EXPECT_EQ(parameters.solver.maximum_cycles, 1000);
  EXPECT_EQ(parameters.solver.tolerance, 1e-3);
  EXPECT_FALSE(parameters.solver.verify);
  EXPECT_THAT(parameters.domain.subdivisions, ElementsAre(2, 10));
  EXPECT_FALSE(parameters.mesh.patch_size);
  EXPECT_EQ(parameters.adaptivity.maximum_unknowns, 1000000000000);
  EXPECT_EQ(parameters.adaptivity.strategy, AdaptivityParameters::Strategy::residual);
  for (const std::string value : {"2.5", "0", "nan", "1e10"})
    EXPECT_THAT(refusal([&] { read("subsection Domain\nset Subdivisions = 1, " + value + "\nend"); }),
                HasSubstr("Domain/Subdivisions cannot be"));
}

TEST(ParameterFile, ReadsJson)
{
  const Parameters parameters =
    read(R"({"dimension": 3, "Mesh": {"Initial level": 2}, "Domain": {"Subdivisions": [1, 2, 3]}, "Source": {},
             "Coefficient": {"File": "k.txt"}, "Solver": {"Verify": false}, "Output": {"Probes": [[1, 2], [3, 4]]}})");
  EXPECT_EQ(parameters.dimension, 3);
  EXPECT_EQ(parameters.mesh.initial_level, 2);
  EXPECT_THAT(parameters.domain.subdivisions, ElementsAre(1, 2, 3));
  EXPECT_EQ(parameters.coefficient.file, "dir/k.txt");
  EXPECT_FALSE(parameters.solver.verify);
  EXPECT_EQ(parameters.output.probes, "1, 2; 3, 4");
  EXPECT_THAT(refusal([] { read("{\n\"Mesh\": }"); }), HasSubstr("line 2"));
  EXPECT_THAT(refusal([] { read(R"({"Mesh": {"Initial levels": 2}})"); }), HasSubstr("Did you mean 'Initial level'"));
  EXPECT_THAT(refusal([] { read("{\"a\":" + std::string(100000, '[')); }), HasSubstr("nested"));
}

TEST(ParameterFile, StockParameterHandlerReadsWhatIsWritten)
{
  Parameters parameters;
  parameters.solver.tolerance = 1. / 3e7;
  parameters.mesh.maximum_level = 9;
  parameters.domain.upper_corner = {0.1, 1e-20};
  parameters.coefficient.file = "/a b/k.txt";
  parameters.output.directory = "run 1\\";
  parameters.boundary.dirichlet = "xmin: x <= 1;  all: 2";
  std::ostringstream written;
  write_parameters(parameters, written);

  for (const bool as_json : {false, true})
  {
    std::stringstream file(as_json ? "" : written.str());
    dealii::ParameterHandler source;
    parameters.add_parameters(source);
    if (as_json)
      write_json(source, file);

    Parameters again;
    dealii::ParameterHandler handler;
    again.add_parameters(handler);
    const Parameters by_us = read(file.str());
    as_json ? handler.parse_input_from_json(file) : handler.parse_input(file);
    for (const Parameters &result : {again, by_us})
    {
      std::ostringstream rewritten;
      write_parameters(result, rewritten);
      EXPECT_EQ(rewritten.str(), written.str());
    }
  }
}

TEST(ParameterFile, NestsBesideAUsersEntries)
{
  Parameters heat;
  Parameters flow;
  int n_steps = 1;
  dealii::ParameterHandler handler;
  handler.add_parameter("Time steps", n_steps);
  for (const auto &[name, parameters] : {std::pair("Heat", &heat), std::pair("Flow", &flow)})
  {
    handler.enter_subsection(name);
    parameters->add_parameters(handler);
    handler.leave_subsection();
  }
  ParameterReader reader(handler, [](const std::string &, const std::string &) {
    return "set time steps = 7\nsubsection heat\nsubsection Solver\nset Threads = 3\nend\nend";
  });
  reader.read_file("a.prm", "");
  reader.apply_setting("Flow/Mesh/Initial level=1");
  EXPECT_EQ(n_steps, 7);
  EXPECT_EQ(heat.solver.threads, 3);
  EXPECT_EQ(flow.solver.threads, 1);
  EXPECT_EQ(flow.mesh.initial_level, 1);
}

TEST(Expression, RefusesWhatTheParserWouldMisread)
{
  EXPECT_DOUBLE_EQ(Expression("if(X >= 1, 2*Pi, y) + z", "P")(dealii::Point<2>(1, 5)), 2 * M_PI);
  for (const std::string text : {"1,5", "if(x = 1, 2, 3)", "sin(x", "u", "", "rand()"})
    EXPECT_THAT(refusal([&] { Expression(text, "Source/Expression"); }),
                AllOf(HasSubstr("Source/Expression"), HasSubstr(quote(text))));
}
} // namespace
} // namespace adafac::internal
