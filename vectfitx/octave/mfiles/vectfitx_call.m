function vectfitx_call(file)
  % Run the call that the Python bridge saved in `file`, and overwrite the file with its results.
  % A repeated call feeds result 2 back as argument 3: the poles of a vector fitting routine.
  job = load(file);
  results = cell(1, job.nout);
  failure = "";
  seconds = 0;
  try
    started = tic;
    for pass = 1:job.repeat
      if pass > 1
        job.args{3} = results{2};
      end
      evalc("[results{:}] = feval(job.name, job.args{:});");
    end
    seconds = toc(started);
    for k = find(cellfun(@isnumeric, results) & ~cellfun(@issparse, results))
      results{k} = full(results{k});  % Diagonal matrices and ranges cannot be saved as they are.
    end
  catch problem
    failure = problem.message;
    results = {};
  end
  save("-v6", file, "results", "failure", "seconds");
end
