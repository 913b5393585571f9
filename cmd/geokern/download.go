package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/data/download"
	"github.com/geokern/geokern/internal/report/output"
)

func init() { register(groupData, "download", newDownloadCommand) }

func newDownloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "download",
		Short: "Fetch public data: SMHI, GHCN, taxi trips or GISTEMP",
		Long: `Fetch public data into a folder. Files that are there already are kept, a broken
transfer goes on where it stopped, and a file gets its name only when complete.
The publishers' addresses are untested; --mirror gives another.`,
	}
	cmd.AddCommand(newDownloadSMHICommand(), newDownloadGHCNCommand(), newDownloadMonthlyCommand(), newDownloadTaxiCommand(), newDownloadGISTEMPCommand())
	return cmd
}

func newDownloadSMHICommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "smhi STATION... | all",
		Short:   "Air temperatures of Swedish stations",
		Example: "  geokern download smhi 85240 98210\n  geokern download smhi all",
	}
	runDownload(cmd, download.SMHI, func(d *downloadRun, args []string) ([]download.Item, error) {
		if len(args) == 0 {
			return nil, usagef("name station numbers, or all (several GB)")
		}
		if len(args) > 1 || args[0] != "all" {
			return downloadUsage(download.SMHIStations(args))
		}
		fetched, err := d.client.Fetch(cmd.Context(), download.SMHIStationList)
		if err != nil {
			return nil, err
		}
		list, err := os.Open(fetched.Path)
		if err != nil {
			return nil, err
		}
		defer list.Close()
		items, err := download.ListedSMHIStations(list)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", fetched.Path, err)
		}
		d.gapsExpected = true // a new station has no corrected archive yet
		return items, nil
	})
	return cmd
}

func newDownloadGHCNCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "ghcn [YEAR | A..B | STATION]...",
		Short:   "GHCN-Daily by year or by station, with the station and country lists",
		Example: "  geokern download ghcn 1951..2024\n  geokern download ghcn USW00094728 --dly",
	}
	dly := cmd.Flags().Bool("dly", false, "fetch stations in the fixed-width .dly layout")
	runDownload(cmd, download.NOAA, func(_ *downloadRun, args []string) ([]download.Item, error) {
		return downloadUsage(download.GHCNFiles(args, *dly))
	})
	return cmd
}

func newDownloadMonthlyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "ghcn-monthly",
		Short:   "GHCN-Monthly v4: the world's land stations in one archive",
		Example: "  geokern download ghcn-monthly\n  geokern climate anomaly data/ghcn/ghcnm.tavg.latest.qcf.tar.gz",
		Args:    cobra.NoArgs,
	}
	unadjusted := cmd.Flags().Bool("unadjusted", false, "fetch the records as measured (qcu), not those adjusted for moves and new instruments (qcf)")
	runDownload(cmd, download.NOAAMonthly, func(*downloadRun, []string) ([]download.Item, error) {
		return []download.Item{download.GHCNMonthly(!*unadjusted)}, nil
	})
	return cmd
}

func newDownloadTaxiCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "taxi (MONTH | YEAR | A..B)...",
		Short: "New York taxi trips, a Parquet file a month, and their zones",
		Example: `  geokern download taxi 2024-01..2024-03
  geokern hotspots data/taxi/yellow --zones data/taxi/taxi_zones.zip --top 10
  geokern download taxi 2023 --fleet green`,
	}
	fleet := addChoiceFlag(cmd, "fleet", "which taxis", "yellow", "green")
	runDownload(cmd, download.TLC, func(d *downloadRun, args []string) ([]download.Item, error) {
		if len(args) == 0 {
			return nil, usagef("name months, such as 2024-01 or 2024-01..2024-06")
		}
		d.extras = []download.Item{download.TaxiZones}
		return downloadUsage(download.TaxiMonths(args, *fleet))
	})
	return cmd
}

func newDownloadGISTEMPCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "gistemp",
		Short:   "NASA's global temperature table, for climate anomaly --compare",
		Example: "  geokern download gistemp --refresh",
		Args:    cobra.NoArgs,
	}
	land := cmd.Flags().Bool("land", false, "fetch the table from land stations alone, which is the one to compare GHCN with")
	runDownload(cmd, download.GISTEMP, func(*downloadRun, []string) ([]download.Item, error) {
		if *land {
			return []download.Item{download.GISTEMPLandTable}, nil
		}
		return []download.Item{download.GISTEMPTable}, nil
	})
	return cmd
}

// downloadUsage makes a fault in the arguments wrong usage.
func downloadUsage(items []download.Item, err error) ([]download.Item, error) {
	if err != nil {
		return nil, usagef("%w", err)
	}
	return items, nil
}

type downloadRun struct {
	cmd          *cobra.Command
	client       *download.Client
	gapsExpected bool            // a missing file is no failure, as long as some are found
	extras       []download.Item // fetched last; a mirror may lack them
}

// runDownload gives cmd its flags and its work: fetching the items that choose names.
func runDownload(cmd *cobra.Command, publisher download.Publisher, choose func(*downloadRun, []string) ([]download.Item, error)) {
	options := download.Options{Note: func(message string) { notef(cmd, "%s", message) }}
	flags := cmd.Flags()
	flags.StringVar(&options.Folder, "out", "data", "keep the files under `DIR`")
	flags.BoolVar(&options.Refresh, "refresh", false, "fetch kept files again if the server's are newer")
	flags.StringVar(&options.Base, "mirror", "", "use this `URL` in place of "+publisher.Base)
	flags.StringVar(&options.Proxy, "proxy", "", "go through the proxy at `URL` (default from HTTPS_PROXY, HTTP_PROXY and NO_PROXY)")
	flags.IntVar(&options.Retries, "retries", 5, "try again after up to `N` failures in a row")
	flags.DurationVar(&options.Timeout, "timeout", time.Minute, "give up an attempt after this long without a byte")
	out := addOutputFlags(cmd, tableFormats)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if options.Retries < 0 || options.Timeout <= 0 {
			return usagef("--retries cannot be negative, and --timeout must be above 0")
		}
		if flags.Changed("mirror") && options.Base == "" {
			return usagef("--mirror is empty")
		}
		options.Base = cmp.Or(options.Base, publisher.Base)
		client, err := download.New(options)
		if err != nil {
			return usagef("%w", err)
		}
		defer client.Close()
		d := &downloadRun{cmd: cmd, client: client}
		items, err := choose(d, args)
		if err != nil {
			return err
		}
		notef(cmd, "data from %s", publisher.Credit)
		return d.fetch(items, out)
	}
}

// fetch goes on past a missing file, and stops at any other failure.
func (d *downloadRun) fetch(items []download.Item, out *outputFlags) error {
	var results []download.Result
	for i, item := range items {
		result, err := d.client.Fetch(d.cmd.Context(), item)
		if errors.Is(err, download.ErrMissing) {
			warnf(d.cmd, "%v", err)
			continue
		}
		if err != nil {
			return err
		}
		if !result.Cached {
			notef(d.cmd, "%d of %d: %s", i+1, len(items), result.Path)
		}
		results = append(results, result)
	}
	missing, found := len(items)-len(results), len(results) > 0
	for _, item := range d.extras {
		if !found {
			break
		}
		result, err := d.client.Fetch(d.cmd.Context(), item)
		switch {
		case err == nil:
			results = append(results, result)
		case d.cmd.Context().Err() != nil:
			return err
		default:
			warnf(d.cmd, "%v", err)
		}
	}
	err := out.writeTable(output.Layout{Columns: []output.Column{
		{Name: "file", Kind: output.Text}, {Name: "bytes", Kind: output.Integer}, {Name: "status", Kind: output.Text},
	}}, func(w *output.Writer) error {
		for _, result := range results {
			status := "fetched"
			if result.Cached {
				status = "cached"
			}
			if err := w.Text(result.Path).Int(result.Bytes).Text(status).EndRow(); err != nil {
				return err
			}
		}
		return nil
	})
	if missing > 0 && (!d.gapsExpected || !found) {
		return fmt.Errorf("%d of %d files are not on the server", missing, len(items))
	}
	return err
}
