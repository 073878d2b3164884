// What is shipped beside the programs. tools/test-package and tools/test-systemd check the rest.
#include <gmock/gmock.h>

#include <filesystem>
#include <regex>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::Not;

constexpr const char* tune_program = SOURCE_DIR "/rt-config/rtio-tune";

TEST(ExampleSites, PassTheCheckWithoutAWarning) {
    int sites = 0;
    for (const auto& file : fs::directory_iterator{SOURCE_DIR "/rt-config/sites"}) {
        if (file.path().extension() == ".toml") {
            const Finished check = run({rtiod_program, "--config", file.path(), "--check"});
            EXPECT_THAT(check.output, testing::StartsWith("ok: ")) << file.path();
            ++sites;
        }
    }
    EXPECT_GE(sites, 4);
}

/// The first group of each match.
Words find_all(const std::string& text, const std::string& pattern) {
    const std::regex expression{pattern};
    return {std::sregex_token_iterator{text.begin(), text.end(), expression, 1}, {}};
}

void expect_in_page(const std::string& page, Words command) {
    command.emplace_back("--help");
    const std::string help = run(command).output;
    const Words options = find_all(help, "\n  (?:-\\w,)?(--[\\w-]+)");
    EXPECT_THAT(options, testing::Contains("--help")) << command[0];
    for (const std::string& option : options) {
        EXPECT_TRUE(page.find("*" + option + "*") != std::string::npos) << command[0] << option;
    }
}

TEST(ManPages, HaveEveryOptionAndVerb) {
    const std::string folder = SOURCE_DIR "/docs/man/";
    expect_in_page(read_text(folder + "rtiod.8.scd"), {rtiod_program});
    expect_in_page(read_text(folder + "rtio-sim.1.scd"), {sim_program});
    expect_in_page(read_text(folder + "rtio-decode.1.scd"), {decode_program});
    expect_in_page(read_text(folder + "rtio-bench.1.scd"), {BUILD_DIR "/bench/qualify/rtio-bench"});
    expect_in_page(read_text(folder + "rtio-tune.8.scd"), {tune_program});
    expect_in_page(read_text(folder + "rtio-journal.1.scd"), {journal_program});
    expect_in_page(read_text(folder + "rtio-journal.1.scd"), {journal_program, "query"});
    expect_in_page(read_text(folder + "rtio-journal.1.scd"), {journal_program, "report"});
    expect_in_page(read_text(folder + "rtio-modbus.1.scd"), {modbus_program});
    expect_in_page(read_text(folder + "rtio-mqtt.1.scd"), {mqtt_program});
    expect_in_page(read_text(folder + "rtio-metrics.1.scd"), {metrics_program});
    expect_in_page(read_text(folder + "rtio-web.1.scd"), {web_program});
    expect_in_page(read_text(folder + "rtio-web.1.scd"), {web_program, "user", "add"});

    const std::string page = read_text(folder + "rtioctl.1.scd");
    expect_in_page(page, {rtioctl_program});
    const Words verbs = find_all(run({rtioctl_program, "--help"}).output, "\n  ([a-z][a-z-]+)  ");
    EXPECT_THAT(verbs, testing::Contains("watch"));
    for (const std::string& verb : verbs) {
        EXPECT_THAT(page, HasSubstr("\n*" + verb + "*"));
        expect_in_page(page, {rtioctl_program, verb});
    }
}

TEST(Manual, HasNoLinkThatWouldBeBrokenInThePackage) {
    const Finished checked = run({"python3", SOURCE_DIR "/tests/deployment/links.py", SOURCE_DIR});
    EXPECT_EQ(checked.status, 0) << checked.output;
}

TEST(Sources, IncludeWhatFmt11NeedsForJoin) {
    EXPECT_EQ(
        run({"sh", "-c",
             "cd " SOURCE_DIR "; grep -rl 'fmt::joi[n]' base bench clients rtio shm tests tools | "
             "xargs grep -L '<fmt/ranges.h>'"})
            .output,
        "");
}

/// What bash offers for the last word.
std::string complete(Words line) {
    line.insert(line.begin(),
                {"/bin/bash", "-c",
                 R"(. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _rtio "$1" "${!#}"
                    printf %s "${COMPREPLY[*]}")",
                 SOURCE_DIR "/rt-config/completion.bash"});
    return run(line).output;
}

TEST(Completion, OffersOptionsVerbsAndTheLiveSite) {
    EXPECT_EQ(complete({rtiod_program, "--r"}), "--rehearse --rs485");
    EXPECT_EQ(complete({rtiod_program, "--protocol", ""}), "ipp star panel");
    EXPECT_EQ(complete({tune_program, "--workqueue", ""}), "rt others");
    EXPECT_EQ(complete({rtioctl_program, "--timeout", "5", "wa"}), "watch");
    EXPECT_EQ(complete({rtioctl_program, "watch", "--sn"}), "--snapshot");
    EXPECT_EQ(complete({web_program, "user", ""}), "add remove list");
    EXPECT_EQ(complete({web_program, "user", "add", "ana", "--role", ""}), "viewer operator");
    EXPECT_EQ(complete({rtioctl_program, "tr"}), "trust-clock");
    EXPECT_EQ(complete({journal_program, ""}), "query report");
    EXPECT_EQ(complete({journal_program, "report", "--s"}), "--since");

    Rig rig{ipp_link("", "@/north") + ipp_device("rom", 2, "rom16")};
    EXPECT_EQ(complete(rig.ctl({"get", ""})), "");
    rig.start();
    EXPECT_EQ(complete(rig.ctl({"get", "no"})), "north/");
    EXPECT_EQ(complete(rig.ctl({"get", "north/rom/t"})),
              "north/rom/tag north/rom/tamper north/rom/type");
    EXPECT_EQ(complete(rig.ctl({"set", "north/rom/relays/1", ""})), "true false");
    EXPECT_EQ(complete(rig.ctl({"send", "north/rom", "pi"})), "ping");
    EXPECT_EQ(complete(rig.ctl({"capture", ""})), "north");
}

/// The files of a PC with four CPUs, a console, a UART, an empty UART slot and a USB adapter.
class Tune : public testing::Test {
protected:
    Tune() {
        put(online, "0-3");
        for (const char* file : {workers, throttle, governor, idle_latency, "etc/default/grub"}) {
            put(file, "as before");
        }
        put("sys/class/tty/console/active", "tty0 ttyS0");
        add_uart("ttyS0", "4", "4");
        add_uart("ttyS1", "4", "3");
        add_uart("ttyS2", "0", "5");
        put("sys/devices/xhci/irq", "16");
        put("sys/devices/xhci/msi_irqs/125", "msi");
        put("sys/devices/xhci/usb1/ttyUSB0/device", "");
        fs::create_symlink("../../devices/xhci/usb1/ttyUSB0", root / "sys/class/tty/ttyUSB0");
        put("proc/irq/125/smp_affinity_list", "0-3");
        add_process("71", "irq/3-ttyS1", "2");
        add_process("900", "irq/3-pretender", "1");
    }

    void put(const std::string& file, const std::string& text) const {
        fs::create_directories(fs::path{root / file}.parent_path());
        write_text(root / file, text + "\n");
    }

    void add_uart(const std::string& name, const std::string& type, const std::string& irq) const {
        put("sys/class/tty/" + name + "/device", "");
        put("sys/class/tty/" + name + "/type", type);
        put("sys/class/tty/" + name + "/irq", irq);
        put("proc/irq/" + irq + "/smp_affinity_list", "0-3");
    }

    void add_process(const std::string& pid, const std::string& name,
                     const std::string& parent) const {
        put("proc/" + pid + "/comm", name);
        put("proc/" + pid + "/status", "PPid:\t" + parent);
    }

    std::string get(const std::string& file) const {
        const std::string text = read_text(root / file);
        return text.substr(0, text.find('\n'));
    }

    std::string cpus_of_irq(int irq) const {
        return get("proc/irq/" + std::to_string(irq) + "/smp_affinity_list");
    }

    Finished tune(Words words) const {
        words.insert(words.begin(), {tune_program, "--root", root.path()});
        return run(words);
    }

    static constexpr const char* online = "sys/devices/system/cpu/online";
    static constexpr const char* workers = "sys/devices/virtual/workqueue/cpumask";
    static constexpr const char* throttle = "proc/sys/kernel/sched_rt_runtime_us";
    static constexpr const char* governor = "sys/devices/system/cpu/cpu3/cpufreq/scaling_governor";
    static constexpr const char* idle_latency =
        "sys/devices/system/cpu/cpu3/power/pm_qos_resume_latency_us";
    static constexpr const char* grub = "etc/default/grub.d/rtio.cfg";
    TempDir root;
};

TEST_F(Tune, ChangesNothingUnlessToldTo) {
    const Words everything{"/bin/grep", "-r", "", root.path()};
    const std::string before = run(everything).output;
    const Finished plan = tune({});
    EXPECT_EQ(plan.status, 0);
    EXPECT_THAT(plan.output, HasSubstr("would    run update-grub"));
    EXPECT_THAT(plan.output, HasSubstr("would    run chrt --fifo --pid 85 71"));
    EXPECT_THAT(plan.output, Not(HasSubstr("85 900")));
    EXPECT_EQ(run(everything).output, before);
}

TEST_F(Tune, SetsTheLastCpuAside) {
    EXPECT_EQ(tune({"--apply"}).status, 0);
    EXPECT_EQ(get(grub),
              "GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX isolcpus=managed_irq,domain,3 rcu_nocbs=3 "
              "irqaffinity=0,1,2\"");
    EXPECT_EQ(get(workers), "8");
    EXPECT_EQ(get(throttle), "-1");
    EXPECT_EQ(get(governor), "performance");
    EXPECT_EQ(get(idle_latency), "10");
    EXPECT_EQ(cpus_of_irq(3), "3");
    EXPECT_EQ(cpus_of_irq(125), "3");
    EXPECT_EQ(cpus_of_irq(4), "0-3");
    EXPECT_EQ(cpus_of_irq(5), "0-3");
    EXPECT_THAT(tune({}).output, Not(HasSubstr("would    set")));
}

TEST_F(Tune, TakesAnIsolatedCpuAndOnlyTheNamedPorts) {
    put("sys/devices/system/cpu/isolated", "1-2");
    EXPECT_EQ(tune({"--apply", "--no-boot", "--workqueue=others", "/dev/ttyUSB0"}).status, 0);
    EXPECT_EQ(cpus_of_irq(125), "2");
    EXPECT_EQ(cpus_of_irq(3), "0-3");
    EXPECT_EQ(get(workers), "b");
    EXPECT_FALSE(fs::exists(root / grub));
}

TEST_F(Tune, WritesAMaskInWordsOf32Cpus) {
    put(online, "0-39");
    EXPECT_EQ(tune({"--apply", "--cpu", "33"}).status, 0);
    EXPECT_EQ(get(workers), "2,00000000");
}

TEST_F(Tune, NeitherIsolatesNorUnthrottlesTheOnlyCpu) {
    put(online, "0");
    EXPECT_EQ(tune({"--apply"}).status, 0);
    EXPECT_EQ(get(throttle), "as before");
    EXPECT_FALSE(fs::exists(root / grub));
}

TEST_F(Tune, GoesOnAfterARefusalAndFails) {
    fs::remove(root / workers);
    fs::create_directory(root / workers);
    const Finished result = tune({"--apply"});
    EXPECT_EQ(result.status, 1);
    EXPECT_THAT(result.output, HasSubstr("cannot set /sys/devices/virtual/workqueue/cpumask"));
    EXPECT_EQ(get(throttle), "-1");
}

TEST_F(Tune, RefusesWrongUsageBeforeAnyChange) {
    for (const char* wrong : {"--cpu", "--cpu=", "--cpu=4", "--cpu=-1", "--cpu=x", "--fast",
                              "--workqueue=all", "/dev/ttyS9"}) {
        EXPECT_EQ(tune({"--apply", wrong}).status, 2) << wrong;
    }
    EXPECT_EQ(get(throttle), "as before");
}

}  // namespace
}  // namespace test
