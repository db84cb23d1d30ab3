// Package cli is the huffar command: flags, messages, progress and exit statuses.
package cli

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/huff"
)

// version is set by the linker in a release.
var version string

// app is the state of one run.
type app struct {
	args     []string
	jobs     int
	calls    int
	quiet    bool
	verbose  bool
	progress string
	parts    []string
	headers  headerFlag
	keys     keyFlags

	started time.Time
	running bool // the command line has been accepted
	console console
	told    map[string]bool // what is said only once
	signals interrupts

	decrypted atomic.Bool // some input was encrypted
}

// Main runs huffar with the given arguments and returns its exit status.
func Main(args []string) int {
	a := &app{args: args, started: time.Now()}
	root := a.commandsFor(args)
	if len(args) == 1 && args[0] == "version" {
		args = []string{"--version"}
	}
	root.SetArgs(args)
	if err := tarHabit(args); err != nil {
		return a.exit(root, err)
	}
	cmd, err := root.ExecuteC()
	if err != nil && !a.running {
		err = usageError{err}
	}
	return a.exit(cmd, err)
}

// Command returns the tree of commands, for making man pages from it.
func Command() *cobra.Command { return new(app).allCommands() }

// A builder makes the command with its name.
type builder struct {
	name  string
	build func(*app) *cobra.Command
}

var builders = []builder{
	{"create", (*app).createCommand},
	{"extract", (*app).extractCommand},
	{"list", (*app).listCommand},
	{"cat", (*app).catCommand},
	{"block", (*app).blockCommand},
	{"info", (*app).infoCommand},
	{"verify", (*app).verifyCommand},
	{"compare", (*app).compareCommand},
	{"repair", (*app).repairCommand},
	{"protect", (*app).protectCommand},
	{"plan", (*app).planCommand},
	{"submit", (*app).submitCommand},
	{"join", (*app).joinCommand},
	{"repack", (*app).repackCommand},
	{"pipe", (*app).pipeCommand},
	{"import", (*app).importCommand},
	{"export", (*app).exportCommand},
	{"mount", (*app).mountCommand},
	{"bench", (*app).benchCommand},
	{"explain", (*app).explainCommand},
}

// findBuilder returns the builder of the command that args start with, or nil.
func findBuilder(args []string) *builder {
	for i := range builders {
		if len(args) > 0 && builders[i].name == args[0] {
			return &builders[i]
		}
	}
	return nil
}

// commandsFor builds only the command that args start with, if there is one, so that starting
// takes no longer as commands are added.
func (a *app) commandsFor(args []string) *cobra.Command {
	named := findBuilder(args)
	if named == nil {
		return a.allCommands()
	}
	root := a.rootCommand()
	root.CompletionOptions.DisableDefaultCmd = true
	root.AddCommand(named.build(a))
	return root
}

// rootCommand sets no template: that would keep every method in the binary, and slow its start.
func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "huffar",
		Short: "A parallel, seekable Huffman archiver",
		Long: `huffar archives directories in parallel, and gets single files back without unpacking the rest.

ARCHIVE may be - for a pipe, or s3://BUCKET/KEY. One that is only read may be an http:// or https:// URL.
Exit status: 0 done; 1 failed; 2 wrong usage; 3 finished, but some files were skipped, changed or lost.`,
		Example: `  huffar create photos.hfa photos
  huffar list photos.hfa
  huffar extract photos.hfa -C restored
  huffar list https://example.com/photos.hfa --header @token.txt
  huffar list private.hfa --identity key.txt
  huffar verify private.hfa --passphrase-file passphrase.txt`,
		SilenceErrors:     true,
		SilenceUsage:      true,
		DisableAutoGenTag: true,
		PersistentPreRunE: a.accept,
	}
	flags := root.PersistentFlags()
	flags.IntVarP(&a.jobs, "jobs", "j", 0, "use `N` workers (default: the cores that the process may use)")
	flags.IntVar(&a.calls, "io", 0, "keep `N` file system calls in flight (default: more while they wait)")
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "print only problems and errors")
	flags.BoolVarP(&a.verbose, "verbose", "v", false, "name each file")
	flags.StringVar(&a.progress, "progress", "auto",
		"draw a progress bar `WHEN`: auto (on a terminal), always or never")
	flags.StringArrayVar(&a.parts, "parts", nil,
		"also look in `DIR`, a folder or a URL, for the archives that one borrows from")
	flags.Var(&a.headers, "header", "send `'NAME: VALUE'`, or each line of @FILE, to the origin of the archive's URL")
	a.keys.register(flags)
	root.SetFlagErrorFunc(explainFlagError)
	return root
}

func (a *app) allCommands() *cobra.Command {
	root := a.rootCommand()
	kernel := huff.Kernel(0).Effective()
	root.Version = fmt.Sprintf("%s (kernel %v, %s/%s)", versionName(), kernel, runtime.GOOS, runtime.GOARCH)
	for _, b := range builders {
		root.AddCommand(b.build(a))
	}
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Example = "  huffar help create"
	help.Args = func(_ *cobra.Command, args []string) error {
		_, _, err := root.Find(args)
		return err
	}
	root.InitDefaultCompletionCmd()
	completion, _, _ := root.Find([]string{"completion"})
	completion.Example = "  source <(huffar completion bash)"
	completion.RunE = func(*cobra.Command, []string) error {
		return usagef("name a shell: bash, zsh, fish or powershell")
	}
	return root
}

func versionName() string {
	info, ok := debug.ReadBuildInfo()
	if ok && version == "" && info.Main.Version != "(devel)" {
		return cmp.Or(strings.TrimPrefix(info.Main.Version, "v"), "devel")
	}
	return cmp.Or(version, "devel")
}

const maxJobs = 1024

// accept checks what all commands share.
func (a *app) accept(cmd *cobra.Command, args []string) error {
	if _, err := huff.ParseKernel(os.Getenv("HUFFAR_KERNEL")); err != nil {
		return fmt.Errorf("HUFFAR_KERNEL: %w", err)
	}
	if cmd.Flags().Changed("jobs") && (a.jobs < 1 || a.jobs > maxJobs) {
		return fmt.Errorf("--jobs must be from 1 to %d", maxJobs)
	}
	if cmd.Flags().Changed("io") && (a.calls < 1 || a.calls > maxJobs) {
		return fmt.Errorf("--io must be from 1 to %d", maxJobs)
	}
	if a.progress != "auto" && a.progress != "always" && a.progress != "never" {
		return fmt.Errorf("--progress must be auto, always or never, not %q", a.progress)
	}
	if err := cmd.ValidateFlagGroups(); err != nil {
		group := regexp.MustCompile(`\[([a-z -]+)\] were all set`).FindStringSubmatch(err.Error())
		if group != nil {
			return fmt.Errorf("--%s cannot be used together", strings.ReplaceAll(group[1], " ", " and --"))
		}
		return err
	}
	if err := cmp.Or(a.acceptHeaders(cmd, args), a.acceptKeys(cmd, args)); err != nil {
		return err
	}
	if a.jobs > 0 && a.jobs < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(a.jobs)
	}
	a.running = true
	return nil
}

// needs returns a check that the named arguments are there, and at most `more` others; -1 is any number.
func needs(more int, names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) < len(names) {
			return fmt.Errorf("missing %s", strings.Join(names[len(args):], " and "))
		}
		if more >= 0 && len(args) > len(names)+more {
			return fmt.Errorf("unexpected argument %q", args[len(names)+more])
		}
		return nil
	}
}
