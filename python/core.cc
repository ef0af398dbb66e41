// The module adafac._core: one Simulation as a job that other threads can watch and stop. It uses the public headers
// alone, and leaves NumPy to the Python side, so that it works with any version of that.

#include <adafac/mpi_session.h>
#include <adafac/simulation.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

namespace py = pybind11;

namespace
{
std::optional<adafac::MpiSession> session;

/// MPI may serve one thread at a time.
std::mutex turn_of_jobs;

/// Returns whether threads other than the main one may call MPI.
bool start_mpi()
{
  if (!session)
    session.emplace();
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0)
    throw adafac::Error("MPI has been finalized, and cannot start again.");
  static const int level = [] {
    int provided = 0;
    MPI_Query_thread(&provided);
    return provided;
  }();
  return level >= MPI_THREAD_SERIALIZED;
}

template <typename Number>
void bind_array(py::module_ &module, const char *name)
{
  using Array = adafac::ResultArrays::Array<Number>;
  py::class_<Array>(module, name, py::buffer_protocol())
    .def_readonly("shape", &Array::shape)
    .def_buffer([](Array &array) { return py::buffer_info(array.values.data(), array.values.size()); });
}

/// All ranks of the communicator make the same one.
class Job
{
public:
  explicit Job(const std::optional<MPI_Fint> handle)
    : communicator(handle ? MPI_Comm_f2c(*handle) : MPI_COMM_WORLD)
  {
    MPI_Comm_rank(communicator, &rank);
    MPI_Comm_size(communicator, &n_ranks);
  }

  void
  add_array(const std::uintptr_t address, std::string type, std::vector<int> cells, std::vector<std::ptrdiff_t> strides)
  {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): NumPy's array interface gives the address as a number.
    field.emplace_back(reinterpret_cast<const void *>(address), std::move(type), std::move(cells), std::move(strides));
  }

  /// Bad input leaves a `refusal`.
  void run(const std::string &file,
           const std::vector<std::string> &settings,
           const bool keeps_arrays,
           const std::int64_t checksum)
  {
    const std::lock_guard<std::mutex> lock(turn_of_jobs);
    try
    {
      require_same_input(checksum);
      const adafac::Parameters parameters = adafac::read_parameters(file, settings, communicator);
      if (parameters.dimension == 2)
        simulate<2>(parameters, keeps_arrays);
      else
        simulate<3>(parameters, keeps_arrays);
    }
    catch (const adafac::Error &error)
    {
      refusal = error.what();
    }
  }

  void stop()
  {
    const std::lock_guard<std::mutex> lock(mutex);
    is_stopped = true;
    if (controls.stop)
      controls.stop();
  }

  std::string progress() const
  {
    const std::lock_guard<std::mutex> lock(mutex);
    return controls.progress ? controls.progress() : "";
  }

  const MPI_Comm communicator;
  int rank = 0;
  int n_ranks = 1;

  std::string refusal;
  std::string log;
  adafac::Summary summary;
  adafac::ResultArrays arrays;

private:
  /// Those of the running Simulation, if there is one.
  struct Controls
  {
    std::function<void()> stop;
    std::function<std::string()> progress;
  };

  class ControlScope
  {
  public:
    ControlScope(Job &job, Controls controls)
      : job(job)
    {
      const std::lock_guard<std::mutex> lock(job.mutex);
      job.controls = std::move(controls);
      if (job.is_stopped)
        job.controls.stop();
    }
    ControlScope(const ControlScope &) = delete;
    ControlScope &operator=(const ControlScope &) = delete;
    ~ControlScope()
    {
      const std::lock_guard<std::mutex> lock(job.mutex);
      job.controls = {};
    }

  private:
    Job &job;
  };

  void require_same_input(const std::int64_t checksum) const
  {
    std::array<std::int64_t, 2> extremes{{checksum, -checksum}};
    MPI_Allreduce(MPI_IN_PLACE, extremes.data(), 2, MPI_INT64_T, MPI_MAX, communicator);
    if (extremes[0] != -extremes[1])
      throw adafac::Error("The ranks solve one problem together, but their arguments differ. To give each a problem of "
                          "its own, pass comm=mpi4py.MPI.COMM_SELF.");
  }

  template <int dim>
  void simulate(const adafac::Parameters &parameters, const bool keeps_arrays)
  {
    adafac::ProblemObjects<dim> objects;
    objects.field = field;
    std::ostringstream stream;
    adafac::Simulation<dim> simulation(objects, parameters, communicator, &stream);
    const ControlScope scope(*this, {[&] { simulation.request_stop(); }, [&] { return simulation.get_progress(); }});
    summary = keeps_arrays ? simulation.run_and_keep(arrays) : simulation.run();

    // Only the first rank has written it.
    log = stream.str();
    int length = static_cast<int>(log.size());
    MPI_Bcast(&length, 1, MPI_INT, 0, communicator);
    log.resize(length);
    MPI_Bcast(log.data(), length, MPI_CHAR, 0, communicator);
  }

  std::vector<adafac::CellArray> field;
  mutable std::mutex mutex;
  Controls controls;
  bool is_stopped = false;
};

py::dict take_arrays(Job &job)
{
  py::dict all;
  const auto take = [&](const std::string &name, auto &array) {
    if (!array.shape.empty())
      all[name.c_str()] = py::cast(std::move(array));
  };
  take("points", job.arrays.points);
  take("solution", job.arrays.solution);
  take("cells", job.arrays.cells);
  take("coefficient", job.arrays.coefficient);
  take("flux", job.arrays.flux);
  for (auto &[name, array] : job.arrays.on_grid)
    take(name, array);
  return all;
}
} // namespace

PYBIND11_MODULE(_core, module)
{
  module.attr("version") = ADAFAC_VERSION;
  module.def("start_mpi", start_mpi);
  module.def("end_mpi", [] {
    const std::lock_guard<std::mutex> lock(turn_of_jobs);
    session.reset();
  });
  bind_array<double>(module, "Doubles");
  bind_array<float>(module, "Floats");
  bind_array<std::int64_t>(module, "Integers");

  // Texts go as bytes, since a message may quote a path or a file in any code page.
  py::class_<Job>(module, "Job")
    .def(py::init<std::optional<MPI_Fint>>())
    .def_readonly("rank", &Job::rank)
    .def_readonly("n_ranks", &Job::n_ranks)
    .def("add_array", &Job::add_array)
    .def("run", &Job::run, py::call_guard<py::gil_scoped_release>())
    .def("stop", &Job::stop)
    .def("progress", &Job::progress)
    .def("abort", [](const Job &job) { MPI_Abort(job.communicator, 1); })
    .def("refusal", [](const Job &job) { return py::bytes(job.refusal); })
    .def("log", [](const Job &job) { return py::bytes(job.log); })
    .def("summary", [](const Job &job) { return py::bytes(job.summary.to_json()); })
    .def("report", [](const Job &job) { return py::bytes(job.summary.to_text()); })
    .def("take_arrays", take_arrays);
}
