# Answers the adapter in eirene.py. This is a package so that Julia keeps the code that the
# warm-up compiles, and only the very first start has to wait for it.
module EireneServer

# Eirene also loads packages for plots and files, of which a matrix needs none.
const NEEDED = (:SparseArrays, :LinearAlgebra, :Dates, :Statistics)

function is_needed(statement)
    Meta.isexpr(statement, :using) && return statement.args[1].args[1] in NEEDED
    return !(Meta.isexpr(statement, :call) && statement.args[1] == :include)
end

function without_extras(code)
    Meta.isexpr(code, :module) && filter!(is_needed, code.args[end].args)
    return code
end

Base.include(without_extras, @__MODULE__, ENV["DORYBEN_EIRENE_SOURCE"])

# In: the size, the highest dimension, the threshold and the matrix.
# Out: the seconds spent compiling, and for each dimension the number of bars, births and deaths.
function answer(input, output)
    size, maxdim, maxrad = read(input, Int64), read(input, Int64), read(input, Float64)
    matrix = read!(input, Matrix{Float64}(undef, size, size))
    before = Base.cumulative_compile_time_ns()[1]
    found = Eirene.eirene(matrix; model="vr", maxdim, maxrad, record="none")
    diagrams = Matrix{Float64}[Eirene.barcode(found; dim) for dim in 0:maxdim]
    write(output, (Base.cumulative_compile_time_ns()[1] - before) / 1e9)
    for bars in diagrams
        write(output, Int64(length(bars) ÷ 2))
        write(output, bars)
    end
    flush(output)
end

# Lengths without order have loops and voids, and so reach all of the reduction.
function warm_up()
    for size in (2, 3, 6, 18), maxdim in 0:3, maxrad in (0.001, 0.6, Inf)
        lengths = [i == j ? 0.0 : abs(sin(i * j + (i + j)^3)) for i in 1:size, j in 1:size]
        request = IOBuffer()
        write(request, size, maxdim, maxrad, lengths)
        answer(seekstart(request), IOBuffer())
    end
end

function serve()
    output = stdout
    redirect_stdout(stderr)  # What Eirene prints is no answer.
    warm_up()  # For whatever Julia did not keep.
    Base.cumulative_compile_timing(true)
    while !eof(stdin)
        if read(stdin, UInt8) == 0
            GC.gc()
            write(output, 0x00)
            flush(output)
        else
            answer(stdin, output)
        end
    end
end

# Unless it is told to, Julia keeps none of its own functions that Eirene calls dynamically.
@static VERSION >= v"1.12" && ccall(:jl_tag_newly_inferred_enable, Cvoid, ())
warm_up()
precompile(serve, ())
precompile(answer, (Base.PipeEndpoint, Base.PipeEndpoint))
@static VERSION >= v"1.12" && ccall(:jl_tag_newly_inferred_disable, Cvoid, ())

end
