"""`bayestar-wf run`: the workflow, from any folder."""

_HELP = """\
usage: bayestar-wf run [--configfile A.yaml [B.yaml]] [--directory D] [options] [-- TARGET]

Run the workflow. After any interruption, the same command carries on.

  TARGET                  catalog, map, kernel or a file under results/; by default everything but kernel
  --configfile FILE ...   later files override earlier ones; by default config.yaml in D, or else here.
                          config/paper.yaml and config/orion.yaml come with the package
  --directory D           where work/, logs/ and results/ go; by default here
  --cores N               on this machine; by default all
  --executor slurm        submit the jobs to Slurm
  --cluster CMD           submit the jobs with a command, such as sbatch or qsub
  --jobs N                the most jobs in the queue at once; by default 200
  --dry-run               list the jobs that would run, and why

Every other option of Snakemake works too; see `snakemake --help`."""


def main(arguments: list[str]) -> int:
    """Run the workflow with Snakemake's arguments."""
    if {"-h", "--help"} & set(arguments):
        print(_HELP)
        return 0

    from bayestar_wf.running.launch import launch, read_arguments

    parser, options = read_arguments(arguments)
    return int(not launch(parser, options, terse=not (options.dryrun or options.verbose)))
