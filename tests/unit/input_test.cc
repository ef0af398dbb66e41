// First, because deal.II's Assert macro breaks it.
#include <gmock/gmock.h>

#include "base/text.h"
#include "input/cell_values.h"
#include "input/parameter_file.h"
#include "input/text_file.h"
#include "problem/expression.h"

#include <adafac/error.h>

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

std::vector<double> table(const std::string &bytes, const std::size_t expected = 4)
{
  return parse_table(decode_text(bytes, "t.csv"), "t.csv", expected);
}

std::vector<double> grdecl(const std::string &text)
{
  return parse_grdecl(text, "g.inc", "PERMX", 4);
}

Parameters read(const std::map<std::string, std::string> &files)
{
  Parameters parameters;
  ParameterReader(parameters, [&](const std::string &path, const std::string &) {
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
       {"PERMX\n2*1.5 2 4e1/", "-- PERMX 9/\nPORO 4*0 /\npermx -- mD\n1.5 1.5D0\n2 1*40\n/ rest\nPERMY 4*1 /",
        "PERMX 1.5 1.5 2 40 /\nCOPY\n'PERMX' 'PERMY' /\n/\n"})
    EXPECT_THAT(grdecl(text), ElementsAre(1.5, 1.5, 2., 40.)) << text;
}

TEST(Grdecl, NamesWhatIsWrong)
{
  EXPECT_THAT(refusal([] { grdecl("PERMY 4*1 /"); }), HasSubstr("Did you mean 'PERMY'"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 4000000000*1 /"); }), HasSubstr("4000000000 values"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 4* /"); }), HasSubstr("count*value"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 1 2 3 4"); }), HasSubstr("slash"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 4*1 /\nPERMX 4*2 /"); }), HasSubstr("second time"));
  EXPECT_THAT(refusal([] { grdecl("PERMX 4*1 /\nMULTIPLY\nPERMX 2 /\n/"); }), HasSubstr("edits PERMX"));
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

TEST(Expression, RefusesWhatTheParserWouldMisread)
{
  EXPECT_DOUBLE_EQ(Expression("if(X >= 1, 2*Pi, y) + z", "P")(dealii::Point<2>(1, 5)), 2 * M_PI);
  for (const std::string text : {"1,5", "if(x = 1, 2, 3)", "sin(x", "u", "", "rand()"})
    EXPECT_THAT(refusal([&] { Expression(text, "Source/Expression"); }),
                AllOf(HasSubstr("Source/Expression"), HasSubstr(quote(text))));
}
} // namespace
} // namespace adafac::internal
