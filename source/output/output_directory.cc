#include "output/output_directory.h"

#include "base/parallel.h"
#include "base/text.h"
#include "output/durable_file.h"

#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <regex>
#include <vector>

namespace adafac::internal
{
namespace fs = std::filesystem;

namespace
{
std::vector<std::string> files_in(const fs::path &directory)
{
  std::vector<std::string> names;
  for (const fs::directory_entry &entry : fs::directory_iterator(directory))
    names.push_back(entry.path().filename().string());
  return names;
}

bool is_piece(const std::string &name)
{
  static const std::regex pattern(R"(solution-\d{4,}(\.\d{4,}\.vtu|\.pvtu))");
  return std::regex_match(name, pattern);
}
} // namespace

OutputDirectory::OutputDirectory(const std::string &path, MPI_Comm communicator)
  : directory(path)
  , communicator(communicator)
  , is_first_rank(this_rank(communicator) == 0)
{
  const auto refuse = [&](const std::string &reason) {
    return Error("Output/Directory: cannot write to " + quote(path) + ": " + reason + ".");
  };
  std::string name = (directory / ".partial-XXXXXX").string();
  on_first_rank(communicator, [&] {
    std::error_code fault;
    fs::create_directories(directory, fault);
    if (fault)
      throw refuse(fault.message());
    for (const std::string file : {"summary.json", "history.csv", "parameters.prm", "solution.pvd"})
      if (fs::is_directory(directory / file, fault))
        throw refuse(file + " is a directory");
    if (mkdtemp(name.data()) == nullptr)
      throw refuse(std::strerror(errno));
  });
  name = broadcast(name, 0, communicator);
  staging = name;

  try
  {
    collectively(communicator, [&] {
      const std::string test = concatenate("test-", this_rank(communicator));
      write(test, [](std::ostream &stream) { stream << std::string(4096, ' '); });
      fs::remove(staging / test);
    });
  }
  catch (const Error &)
  {
    std::error_code ignored;
    fs::remove_all(staging, ignored);
    throw;
  }
}

OutputDirectory::~OutputDirectory()
{
  std::error_code ignored;
  if (is_first_rank)
    fs::remove_all(staging, ignored);
}

void OutputDirectory::write(const std::string &name, const std::function<void(std::ostream &)> &contents) const
{
  errno = 0;
  DurableFile file(staging / name);
  std::ostream stream(&file);
  stream.imbue(std::locale::classic());
  contents(stream);
  if (stream && file.finish())
    return;
  const std::string reason = errno != 0 ? std::strerror(errno) : "the write failed";
  throw Error("Output/Directory: cannot write " + quote((directory / name).string()) + ": " + reason +
              ". Earlier results are unchanged.");
}

void OutputDirectory::commit(const std::function<bool(const std::string &)> &is_current_piece) const
{
  on_first_rank(communicator, [&] {
    // Files that name others come after them, and the summary last of all.
    std::vector<std::string> names = files_in(staging);
    const auto order = [](const std::string &name) {
      return name == "summary.json" ? 3 : name == "solution.pvd" ? 2 : fs::path(name).extension() == ".pvtu" ? 1 : 0;
    };
    std::sort(names.begin(), names.end(),
              [&](const std::string &a, const std::string &b) { return order(a) < order(b); });
    for (const std::string &name : names)
      fs::rename(staging / name, directory / name);

    if (std::find(names.begin(), names.end(), "solution.pvd") != names.end())
      for (const std::string &name : files_in(directory))
        if (is_piece(name) && !is_current_piece(name))
          fs::remove(directory / name);
  });
}
} // namespace adafac::internal
