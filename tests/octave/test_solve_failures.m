function test_solve_failures()
    D = randn(5, 4);
    operator = {size(D), 'form', 'operator'};
    broken_calls = {{D, 'entry_loss', @broken}, ...
                    {@broken, size(D)}, ...
                    [{@broken}, operator], ...
                    [{@(U, s, V) deal(1, @broken)}, operator], ...
                    {D, 'f2', @broken}, ...
                    {D, 'h', @broken, 'prox', @(s, t) s}, ...
                    {D, 'h', @(s) 0, 'prox', @broken}};
    for call = broken_calls
        for settings = {{'path', 'svd'}, {'path', 'low-rank'}, {'check', true}}
            expect_error('mine:broken', 'it is 100% broken', call{1}{:}, settings{1}{:});
        end
    end

    expect_error('specopt:callback', 'entry_loss returned size', D, 'entry_loss', @(x, y) deal(0, x));
    expect_error('specopt:callback', 'derivatives) returned NaN', D, 'entry_loss', @(x, y) deal(x, NaN * x));
    expect_error('specopt:callback', 'gradient) returned size', @(X) deal(1, []), size(D));
    expect_error('specopt:callback', 'gradient of size [4 5]', @(U, s, V) deal(1, D'), operator{:});
    expect_error('specopt:callback', 'gradient) returned size', @(U, s, V) deal(1, @(B, t) B), operator{:});
    expect_error('specopt:callback', 'slope', D, 'entry_loss', @(x, y) deal((x - y).^2, x - y), 'check', true);

    expect_error('specopt:invalid', 'size of X', @broken);
    expect_error('specopt:invalid', 'form must be', @broken, size(D), 'form', 'factors');
    expect_error('specopt:invalid', 'structure must be', D, 'structure', 'round');
    expect_error('specopt:invalid', 'penalty and weight', D, 'penalty', 'nuclear');
    expect_error('specopt:invalid', 'h and prox', D, 'h', @(s) 0);
    expect_error('specopt:invalid', 'function handle', D, 'entry_loss', 'huber');
    expect_error('specopt:invalid', 'start must be', D, 'start', D');
    expect_error('specopt:invalid', 'start must be', D, 'start', {D, 1, D});
    expect_error('specopt:invalid', 'tolerance', D, 'tolerance', 1);

    [~, s] = specopt_solve(D, 'tol', 1e-10);
    assert(norm(s - svd(D)) < 1e-8);
end

function varargout = broken(varargin)
    varargout = varargin;
    error('mine:broken', 'it is %d%% broken', 100);
end

function expect_error(identifier, words, varargin)
    caught = [];
    try
        specopt_solve(varargin{:});
    catch raised
        caught = raised;
    end
    assert(~isempty(caught), 'no error said "%s"', words);
    assert(strcmp(caught.identifier, identifier) && ~isempty(strfind(caught.message, words)), '%s', caught.message);
end
